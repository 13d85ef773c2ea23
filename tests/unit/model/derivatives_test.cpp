#include "model/tape_order.hpp"
#include "one_slot.hpp"
#include "random_models.hpp"

namespace gradproj::testing {
namespace {

// The objective, the rows, and the gradient of the Lagrangian.
VectorXd values_at(OneSlot& one, const VectorXd& x, const VectorXd& y) {
  one.evaluate(x, y);
  const int n = one.s.n();
  VectorXd values(1 + y.size() + n);
  values << one.s.model.objective(), copy_of(one.s.model.value().from(n), one.s.m()),
      copy_of(one.s.model.gradient(), n) - one.jacobian().transpose() * y;
  return values;
}

void expect_matches_differences(OneSlot& one, const VectorXd& x, const VectorXd& y, int trial) {
  constexpr double kStep = 1e-6;
  const int n = one.s.n();
  one.evaluate(x, y);
  MatrixXd exact(1 + y.size() + n, n);
  exact << copy_of(one.s.model.gradient(), n).transpose(), one.jacobian(), one.hessian();
  for (int j = 0; j < n; ++j) {
    const VectorXd step = kStep * VectorXd::Unit(n, j);
    const VectorXd slope =
        (values_at(one, x + step, y) - values_at(one, x - step, y)) / (2 * kStep);
    EXPECT_LT((slope - exact.col(j)).norm(), 1e-6 * (1 + exact.norm()))
        << "trial " << trial << ", variable " << j;
  }
}

TEST(Derivatives, MatchFiniteDifferencesOnRandomExpressions) {
  Random random(1);
  for (int trial = 0; trial < 300; ++trial) {
    Model model;
    const std::vector<Expression> x = model.variables("x", 4);
    std::vector<Expression> pool = x;
    pool.push_back(model.parameter("p"));
    for (int k = 0; k < 16; ++k) pool.push_back(random_operation(random, pool));
    model.minimize(pool[20] + pool[19] * pool[18]);
    model.subject_to(pool[17] + x[0] * x[1] <= 1);
    model.subject_to(pool[16] * pool[19] + x[2] * x[3] >= 0);
    model.subject_to(x[0] - 3 * x[3] + pool[4] == 0);
    OneSlot one(model, {{"p"}}, {0.7});
    expect_matches_differences(one, random.vector(4), random.vector(3), trial);
  }
}

TEST(Derivatives, OfAQuadraticFormComeFromOneProduct) {
  Random random(2);
  const MatrixXd q = random.matrix(8, 8);
  Model model;
  const std::vector<Expression> x = model.variables("x", 8);
  Expression objective = 3 + model.parameter("p") * x[2];
  for (int i = 0; i < 8; ++i) objective += x[i] * linear(q.row(i), x);
  model.minimize(objective);

  OneSlot one(model, {{"p"}}, {5});
  const VectorXd at = random.vector(8);
  EXPECT_EQ(one.s.problem.product_end, 8);
  EXPECT_NEAR(values_at(one, at, {})[0], 3 + 5 * at[2] + at.dot(q * at), 1e-12);
  expect_matches_differences(one, at, {}, 0);
}

TEST(Derivatives, StayInProportionWhenManyRowsShareALargeExpression) {
  Random random(3);
  Model model;
  const std::vector<Expression> x = model.variables("x", 3);
  Expression shared;
  for (int k = 1; k <= 2000; ++k) shared += sin(x[k % 3] * (k / 2000.0) + x[(k + 1) % 3]) / 2000;
  for (int i = 0; i < 300; ++i) model.subject_to(shared * x[i % 3] + i * x[0] <= 1);

  OneSlot one(model);
  EXPECT_LT(one.s.problem.segment_start[static_cast<int>(kernels::Segment::count)], 100'000);
  expect_matches_differences(one, random.vector(3), random.vector(300), 0);
}

TEST(Tape, NeedsNoMoreRegistersForALongerSum) {
  const auto registers_for = [](int terms) {
    Model model;
    const std::vector<Expression> x = model.variables("x", 2);
    Expression row;
    for (int k = 1; k <= terms; ++k) row += (x[0] + k * x[1]) / (k + 2);
    model.subject_to(model.parameter("p") * x[0] + row <= 1);
    return OneSlot(model, {{"p"}}, {1}).s.problem.register_count;
  };
  EXPECT_LE(registers_for(1000), 40);
  EXPECT_EQ(registers_for(4000), registers_for(1000));
}

TEST(TapeOrder, GathersOperationsAndKeepsEachAfterItsOperands) {
  Random random(5);
  std::vector<model::Task> tasks;
  for (int k = 0; k < 2000; ++k) {
    const auto earlier = [&] { return random.integer(std::max(k - 200, -1), k - 1); };
    tasks.push_back({static_cast<kernels::Op>(random.integer(0, 3)), {earlier(), earlier(), -1}});
  }
  std::vector<bool> done(tasks.size());
  int runs = 0;
  auto last = kernels::Op::select;
  for (const int task : model::order_in_runs(tasks)) {
    for (const int operand : tasks[task].after) ASSERT_TRUE(operand < 0 || done[operand]) << task;
    done[task] = true;
    runs += std::exchange(last, tasks[task].op) != tasks[task].op ? 1 : 0;
  }
  EXPECT_EQ(std::ranges::count(done, true), 2000);
  EXPECT_LT(runs, 300);  // of about 1500 as they came
}

TEST(Structure, TurnsARowOnOneVariableIntoBounds) {
  OneSlot one(from_ampl("param p; var x; minimize f: x; s.t. c: 1 <= p - 2 * x <= 9;"), {{"p"}},
              {5});
  EXPECT_EQ(one.s.m(), 0);
  EXPECT_EQ(one.s.model.lower()[0], -2);
  EXPECT_EQ(one.s.model.upper()[0], 2);
}

}  // namespace
}  // namespace gradproj::testing
