#include "kernels/methods/rosen.hpp"
#include "one_slot.hpp"

namespace gradproj::testing {
namespace {

using kernels::S;
using kernels::V;

void expect_basis_identities(const OneSlot& one, const MatrixXd& metric, int trial) {
  const int n = one.slot.n();
  const MatrixXd t = Eigen::Map<MatrixXd>(one.slot[V::basis].data, n, n).transpose();
  MatrixXd normals(n + one.slot.m(), n);
  normals << MatrixXd::Identity(n, n), one.jacobian();
  const MatrixXd gram = t * metric * t.transpose();
  for (int j = 0; j < n; ++j) {
    const auto owner = static_cast<int>(one.slot[V::owner][j]);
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

    const OneSlot one(model);
    one.evaluate(VectorXd::Zero(n), VectorXd::Zero(m));
    kernels::Check::run(one.slot, true);
    for (int k = 0; k < n + m; ++k)
      one.slot[V::side][k] = random.integer(-2, 2) / 2;  // NOLINT(bugprone-integer-division)
    kernels::GramSchmidt::run(one.slot, true);
    expect_basis_identities(one, root.transpose() * root, trial);

    const VectorXd guessed = OneSlot::copy(one.slot[V::side], n + m);
    kernels::Project::run(one.slot, true);
    expect_basis_identities(one, root.transpose() * root, trial);
    changes +=
        static_cast<int>((OneSlot::copy(one.slot[V::side], n + m) - guessed).cwiseAbs().sum());
  }
  EXPECT_GT(changes, 400);
}

TEST(Metric, StaysPositiveDefiniteAndMeetsTheSecantEquationWhereItCan) {
  Random random(5);
  for (int trial = 0; trial < 200; ++trial) {
    const MatrixXd root = random.matrix(6, 4);
    MatrixXd b = root.transpose() * root;
    VectorXd s = random.vector(4);
    const VectorXd measured = 3 * random.vector(4);
    const double before = s.dot(b * s);
    VectorXd y = measured;
    VectorXd work(4);
    kernels::update_secant<double>(true, {{b.data()}, 4}, {s.data()}, {y.data()}, {work.data()});

    EXPECT_GE(s.dot(b * s), 0.2 * before - 1e-10) << "trial " << trial;
    const VectorXd probe = random.vector(4);
    EXPECT_GT(probe.dot(b * probe), 0) << "trial " << trial;
    EXPECT_TRUE(s.dot(measured) < 0.2 * before || (b * s - measured).norm() < 1e-10)
        << "trial " << trial;
  }
}

// Himmelblau (1972), example 6.3.1.
TEST(Rosen, RestoresOnTheCircleAsPrinted) {
  const Model model =
      from_ampl("var x := 2; var y := 4; minimize f: -x; s.t. c: 25 - x^2 - y^2 = 0;");
  const plan::Job job = plan::make_job(detail::Access::source(model), {}, {.method = "rosen"});
  const kernels::Problem problem = job.program.problem();
  backends::LaneMemory memory(problem, 1);
  const kernels::Slot<double> slot(problem, memory.data());
  kernels::Start::run(slot, true);
  const auto evaluate = [&] {
    kernels::run_tape(slot, kernels::Segment::values, kernels::Segment::gradients);
  };
  evaluate();
  kernels::Check::run(slot, true);
  slot[S::step_kind] = code(kernels::StepKind::chosen);
  slot[S::step_length] = 1;

  for (const auto& [x, y, residual] : {std::array{2.25, 4.5, -0.3125},
                                       {2.236111, 4.472222, -9.645e-4},
                                       {2.236068, 4.472136, -9.302e-9}}) {
    kernels::RestoreOnRows::run(slot, true);
    evaluate();
    EXPECT_NEAR(slot[V::value][0], x, 5e-7);
    EXPECT_NEAR(slot[V::value][1], y, 5e-7);
    EXPECT_NEAR(slot[V::value][2], residual, 1e-4 * std::abs(residual));
  }
}

}  // namespace
}  // namespace gradproj::testing
