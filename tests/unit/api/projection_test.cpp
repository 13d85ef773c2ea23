#include <Eigen/QR>

#include "support.hpp"

namespace gradproj::testing {
namespace {

using RowMajor = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

Matrices batch_of(const std::vector<MatrixXd>& matrices) {
  Matrices batch{std::ssize(matrices),
                 static_cast<int>(matrices[0].rows()),
                 static_cast<int>(matrices[0].cols()),
                 {}};
  for (const MatrixXd& matrix : matrices) {
    const RowMajor rows = matrix;
    batch.values.insert(batch.values.end(), rows.data(), rows.data() + rows.size());
  }
  return batch;
}

MatrixXd matrix_at(const Matrices& batch, std::size_t index) {
  return Eigen::Map<const RowMajor>(&batch.values[index * batch.rows * batch.columns], batch.rows,
                                    batch.columns);
}

MatrixXd random_orthonormal(Random& random, int rows, int columns) {
  const MatrixXd q = Eigen::HouseholderQR<MatrixXd>(random.matrix(rows, rows)).householderQ();
  return q.leftCols(columns);
}

using BuildingBlocks = OnEachBackend;

TEST_P(BuildingBlocks, GiveOrthonormalBasesAndProjectorsAtAnyRankAndCondition) {
  Random random(6);
  for (const auto& [m, n] : {std::pair(3, 7), {6, 6}, {9, 5}}) {
    std::vector<MatrixXd> normals;
    std::vector<MatrixXd> spans;
    for (int trial = 0; trial < 39; ++trial) {
      const int rank = random.integer(0, std::min(m, n));
      VectorXd singular(rank);
      for (int k = 0; k < rank; ++k)
        singular[k] = std::pow(10.0, -(trial % 13) * k / std::max(rank - 1.0, 1.0));
      spans.push_back(random_orthonormal(random, n, rank));
      normals.emplace_back(random_orthonormal(random, m, rank) * singular.asDiagonal() *
                           spans.back().transpose());
    }
    const OrthonormalBases bases = orthonormalize(batch_of(normals), options());
    const Matrices projectors = projection_matrices(batch_of(normals), options());

    for (std::size_t k = 0; k < normals.size(); ++k) {
      SCOPED_TRACE(::testing::Message() << m << " by " << n << ", matrix " << k);
      const auto rank = spans[k].cols();
      const MatrixXd q = matrix_at(bases.q, k);
      const MatrixXd p = matrix_at(projectors, k);
      ASSERT_EQ(bases.ranks[k], rank);
      EXPECT_LT(
          (q.leftCols(rank).transpose() * q.leftCols(rank) - MatrixXd::Identity(rank, rank)).norm(),
          1e-13);
      EXPECT_EQ(q.rightCols(q.cols() - rank).norm(), 0);
      EXPECT_LT((p * p - p).norm(), 1e-13);
      EXPECT_LE((normals[k] * p).norm(), 1e-13 * normals[k].norm());
      EXPECT_LT((p - MatrixXd::Identity(n, n) + q * q.transpose()).norm(), 1e-13);
      // The span itself is determined only to the condition number times the rounding.
      EXPECT_LT((p * spans[k]).norm(), 1e-14 * std::pow(10.0, k % 13));
    }
  }
}

TEST_P(BuildingBlocks, KeepAMatrixWithNanFromHarmingTheOthers) {
  const OrthonormalBases bases =
      orthonormalize({3, 1, 2, {3, 4, std::nan(""), 1, kInf, 1}}, options());
  EXPECT_EQ(bases.ranks, (std::vector{1, -1, -1}));
  EXPECT_NEAR(bases.q(0, 1, 0), 0.8, 1e-15);
  EXPECT_TRUE(std::isnan(bases.q(1, 0, 0)));
}

TEST_P(BuildingBlocks, ProjectOnTheSimplexAsSortingDoes) {
  Random random(7);
  MatrixXd normals(6, 5);
  normals << MatrixXd::Identity(5, 5), MatrixXd::Ones(1, 5);
  const Polyhedra simplex{batch_of({normals}),
                          {1, 6, 1, {0, 0, 0, 0, 0, 1}},
                          {1, 6, 1, {kInf, kInf, kInf, kInf, kInf, 1}}};
  std::vector<MatrixXd> points(40);
  for (MatrixXd& point : points) point = random.vector(5);

  const NearestPoints nearest = project(batch_of(points), simplex, options());
  for (std::size_t k = 0; k < points.size(); ++k) {
    VectorXd sorted = points[k];
    std::sort(sorted.begin(), sorted.end(), std::greater());
    double level = -kInf;
    for (int count = 1; count <= 5; ++count)
      level = std::max(level, (sorted.head(count).sum() - 1) / count);
    EXPECT_EQ(nearest.status[k], Status::optimal);
    EXPECT_LT((matrix_at(nearest.points, k) - (points[k].array() - level).max(0).matrix()).norm(),
              1e-12)
        << "point " << k;
  }
}

TEST_P(BuildingBlocks, ProjectOnAPolyhedronForEachPointAndReportAnEmptyOne) {
  const Polyhedra slabs{
      {2, 2, 2, {1, 1, 0, 1, 1, 1, 2, 2}}, {1, 2, 1, {2, -kInf}}, {1, 2, 1, {kInf, 3}}};
  const NearestPoints nearest = project({2, 2, 1, {0, 0, 0, 0}}, slabs, options());
  EXPECT_EQ(nearest.status, (std::vector{Status::optimal, Status::infeasible}));
  EXPECT_NEAR(nearest.points(0, 0, 0), 1, 1e-14);
  EXPECT_THROW(project({2, 3, 1, {0, 0, 0, 0, 0, 0}}, slabs, options()), InputError);
}

INSTANTIATE_TEST_SUITE_P(, BuildingBlocks, kAllBackends, backend_name);

}  // namespace
}  // namespace gradproj::testing
