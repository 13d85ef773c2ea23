// Block pivoting in each of its forms, against the optimality conditions worked out with Eigen.
#include <Eigen/Dense>

#include "one_slot.hpp"

namespace gradproj::testing {
namespace {

// minimize x'Hx / 2 + (g + p e)'x subject to -1 <= x <= 1 and A x >= -0.3. With `own_matrices`, the
// objective and the rows are multiplied by 1 + p^2, which leaves the solution as it is.
struct BoxedQp {
  BoxedQp(Random& random, int n, int m, bool own_matrices = false)
      : g(3 * random.vector(n)), e(random.vector(n)), rows(random.matrix(m, n)) {
    const MatrixXd root = random.matrix(n + 2, n);
    hessian = root.transpose() * root / n + 0.1 * MatrixXd::Identity(n, n);
    const std::vector<Expression> x = model.variables("x", n, {.lower = -1, .upper = 1});
    const Expression p = model.parameter("p", 0);
    const Expression factor = own_matrices ? 1 + p * p : Expression(1);
    Expression objective = linear(g, x) + p * linear(e, x);
    for (int j = 0; j < n; ++j) objective += 0.5 * x[j] * linear(hessian.row(j), x);
    model.minimize(factor * objective);
    for (int i = 0; i < m; ++i) model.subject_to(factor * linear(rows.row(i), x) >= -0.3 * factor);
  }

  // The gradient must be a combination of the active normals, with no negative weight.
  double kkt_error(const VectorXd& x, double p) const {
    const auto n = x.size();
    MatrixXd normals(2 * n + rows.rows(), n);
    normals << MatrixXd::Identity(n, n), -MatrixXd::Identity(n, n), rows;
    VectorXd slack = normals * x;
    slack.head(2 * n).array() += 1;
    slack.tail(rows.rows()).array() += 0.3;
    MatrixXd active = MatrixXd::Zero(n, normals.rows());
    for (int k = 0; k < slack.size(); ++k) {
      if (slack[k] < 1e-8) active.col(k) = normals.row(k);
    }
    const VectorXd gradient = hessian * x + g + p * e;
    const VectorXd y = active.completeOrthogonalDecomposition().solve(gradient);
    return std::max({-slack.minCoeff(), -y.minCoeff(), (active * y - gradient).norm()});
  }

  VectorXd g;
  VectorXd e;
  MatrixXd rows;
  MatrixXd hessian;
  Model model;
};

TEST(BlockPivot, SolvesConvexProgramsWithoutFallingBackOnABasis) {
  int pivoted = 0;
  constexpr int kTrials = 200;
  for (int trial = 0; trial < kTrials; ++trial) {
    Random random(trial);
    const int n = random.integer(2, 30);
    const BoxedQp qp(random, n, random.integer(0, n / 2));
    OneSlot one(qp.model);
    one.measure_start();
    one.run<kernels::Review, kernels::BlockPivot>();
    if (!one.s.instance.in(kernels::Phase::step_found)) continue;
    ++pivoted;
    EXPECT_LT(qp.kkt_error(copy_of(one.s.step.direction(), n), 0), 1e-8) << "trial " << trial;
  }
  EXPECT_GE(pivoted, 0.98 * kTrials);
}

// The share of constraints whose place in the working set block pivoting has to change.
template <class Crash>
double share_guessed_wrong(bool own_matrices) {
  int wrong = 0;
  int count = 0;
  for (int trial = 0; trial < 40; ++trial) {
    Random random(trial);
    const int n = random.integer(5, 30);
    const BoxedQp qp(random, n, n / 4, own_matrices);
    OneSlot one(qp.model, {{"p"}}, {0.5});
    one.measure_start();
    one.run<kernels::Review, Crash>();
    const VectorXd guess = copy_of(one.s.qp.side(), n + n / 4);
    one.run<kernels::BlockPivot>();
    EXPECT_LT(qp.kkt_error(copy_of(one.s.step.direction(), n), 0.5), 1e-8);
    const VectorXd truth = copy_of(one.s.qp.side(), n + n / 4);
    wrong += static_cast<int>((guess.array() != truth.array()).count());
    count += n + n / 4;
  }
  return static_cast<double>(wrong) / count;
}

template <template <class> class Method>
struct ManyIterations : kernels::Stage<kernels::SolverState, kernels::Phase::pivoting> {
  static void run(kernels::SolverState<double>& s, bool active) {
    kernels::crash_working_set<Method<double>>(s, s.qp, active, 1000);
  }
};

TEST(Crash, TendsToTheWorkingSetOfTheSolution) {
  EXPECT_EQ(share_guessed_wrong<ManyIterations<kernels::DouglasRachford>>(false), 0);
  EXPECT_EQ(share_guessed_wrong<ManyIterations<kernels::GaussSeidel>>(true), 0);
}

TEST(Crash, LeavesBlockPivotingAQuarterOfItsChanges) {
  const double unaided = share_guessed_wrong<kernels::WaitForBasis>(false);
  EXPECT_LT(share_guessed_wrong<kernels::CrashWorkingSet<kernels::DouglasRachford>>(false),
            unaided / 4);
  EXPECT_LT(share_guessed_wrong<kernels::CrashWorkingSet<kernels::GaussSeidel>>(true), unaided / 4);
}

using EverySize = OnEachBackend;

// The sizes pass from the fixed forms to the sparse one, and on a device to a warp for each slot.
TEST_P(EverySize, OfQuadraticProgramIsSolvedInOneStep) {
  for (const int n : {2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 14, 23, 24, 25, 33}) {
    for (const bool own_matrices : {false, true}) {
      SCOPED_TRACE(own_matrices ? "own matrices" : "constant matrices");
      Random random(n);
      const BoxedQp qp(random, n, n / 3, own_matrices);
      const Results results = sweep(qp.model, Grid{{{"p", -3, 3, 11}}}, options());
      ASSERT_EQ(results.summary.count(Status::optimal), 11) << "n " << n;
      for (std::size_t k = 0; k < results.size(); ++k) {
        VectorXd x(n);
        for (int j = 0; j < n; ++j) x[j] = results["x[" + std::to_string(j) + "]"][k];
        EXPECT_EQ(results["iterations"][k], 1) << "n " << n << ", row " << k;
        EXPECT_LT(qp.kkt_error(x, results["p"][k]), 1e-8) << "n " << n << ", row " << k;
      }
    }
  }
}

INSTANTIATE_TEST_SUITE_P(, EverySize, kAllBackends, backend_name);

}  // namespace
}  // namespace gradproj::testing
