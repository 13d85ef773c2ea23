#include "one_slot.hpp"

namespace gradproj::testing {
namespace {

void expect_basis_identities(const OneSlot& one, const MatrixXd& metric, int trial) {
  const int n = one.s.n();
  const MatrixXd t = Eigen::Map<const MatrixXd>(one.s.basis.row(0).data, n, n).transpose();
  MatrixXd normals(n + one.s.m(), n);
  normals << MatrixXd::Identity(n, n), one.jacobian();
  const MatrixXd gram = t * metric * t.transpose();
  for (int j = 0; j < n; ++j) {
    const auto owner = static_cast<int>(one.s.basis.owner(j));
    const VectorXd column =
        owner < 0 ? VectorXd(gram.col(j)) : VectorXd(t * normals.row(owner).transpose());
    EXPECT_LT((column - VectorXd::Unit(n, j)).norm(), 1e-9) << "trial " << trial << ", row " << j;
  }
}

TEST(Basis, KeepsItsDefiningIdentitiesThroughAddsAndDrops) {
  Random random(4);
  int changes = 0;
  for (int trial = 0; trial < 200; ++trial) {
    const int n = random.integer(2, 7);
    const int m = random.integer(1, 8);
    const MatrixXd root = random.matrix(n + 2, n);
    Model model;
    const std::vector<Expression> x = model.variables("x", n, {.lower = -1, .upper = 1});
    Expression objective = linear(5 * random.vector(n), x);
    for (int k = 0; k < n + 2; ++k) objective += 0.5 * pow(linear(root.row(k), x), 2);
    model.minimize(objective);
    for (int i = 0; i < m; ++i) model.subject_to(between(-0.5, linear(random.vector(n), x), 0.5));

    OneSlot one(model);
    one.evaluate(VectorXd::Zero(n), VectorXd::Zero(m));
    kernels::MeasurePoint::run(one.s, true);
    for (int k = 0; k < n + m; ++k)
      one.s.qp.side()[k] = random.integer(-2, 2) / 2;  // NOLINT(bugprone-integer-division)
    kernels::GramSchmidt::run(one.s, true);
    expect_basis_identities(one, root.transpose() * root, trial);

    const VectorXd guessed = copy_of(one.s.qp.side(), n + m);
    kernels::ActiveSetSolve::run(one.s, true);
    expect_basis_identities(one, root.transpose() * root, trial);
    changes += static_cast<int>((copy_of(one.s.qp.side(), n + m) - guessed).cwiseAbs().sum());
  }
  EXPECT_GT(changes, 400);
}

}  // namespace
}  // namespace gradproj::testing
