// Models with as many inequality rows as variables, which begin with barrier steps.
#include <fmt/core.h>

#include "one_slot.hpp"

namespace gradproj::testing {
namespace {

// The point x* = (1, ..., 1) lies on the first `touching` of 2n balls and inside the others. The
// cost is a positive combination of the inward normals there, so x* is the only minimum.
Model planted_balls(Random& random, int n, int touching, double unit = 1, double start = -2) {
  Model model;
  std::vector<Expression> x = model.variables("x", n, {.start = start});
  for (Expression& variable : x) variable = variable / unit;
  VectorXd cost = VectorXd::Zero(n);
  for (int i = 0; i < 2 * n; ++i) {
    const VectorXd inward = random.vector(n) + VectorXd::Unit(n, 0) * 4;
    Expression distance;
    for (int j = 0; j < n; ++j) distance += (x[j] - 1 - inward[j]) * (x[j] - 1 - inward[j]);
    model.subject_to(distance <= inward.squaredNorm() + (i < touching ? 0 : 1));
    if (i < touching) cost += random.uniform(0.5, 2) * inward;
  }
  model.minimize(linear(cost, x));
  return model;
}

void take_barrier_steps(OneSlot& one) {
  using namespace kernels;  // NOLINT(google-build-using-namespace)
  do {
    one.evaluate();
    one.run<LineSearch, BarrierStep, Crossover, MeasurePoint, Review>();
  } while (one.s.instance.in(Phase::trial));
}

TEST(Barrier, HandsOverTheWorkingSetOfThePlantedMinimum) {
  for (int trial = 0; trial < 30; ++trial) {
    Random random(trial);
    const int n = random.integer(5, 12);
    const int touching = random.integer(1, n - 1);
    OneSlot one(planted_balls(random, n, touching));
    using namespace kernels;  // NOLINT(google-build-using-namespace)
    take_barrier_steps(one);
    ASSERT_TRUE(one.s.step.is(StepKind::crossover)) << "trial " << trial;
    EXPECT_LE(one.s.instance.iterations(), 25) << "trial " << trial;
    for (int j = 0; j < n; ++j) EXPECT_NEAR(one.s.iterate.point()[j], 1, 0.02) << "trial " << trial;
    for (int i = 0; i < 2 * n; ++i)
      EXPECT_EQ(one.s.qp.side()[n + i], i < touching ? -1 : 0) << "trial " << trial;
  }
}

TEST(Barrier, CrossesOverFromZeroInAnyUnit) {
  using namespace kernels;  // NOLINT(google-build-using-namespace)
  for (const double unit : {1e-7, 1e7}) {
    Random random(1);
    OneSlot one(planted_balls(random, 6, 5, unit, 0));
    take_barrier_steps(one);
    EXPECT_TRUE(one.s.step.is(StepKind::crossover)) << unit;
    EXPECT_LT((copy_of(one.s.iterate.point(), 6).array() / unit - 1).abs().maxCoeff(), 0.02);
  }
}

TEST(Barrier, IsForgottenWhereItEndsFarFromAKktPoint) {
  using namespace kernels;  // NOLINT(google-build-using-namespace)
  Random random(1);
  Model model = planted_balls(random, 6, 5, 1, 0);
  model.subject_to(pow(model.variable("lost", {.start = 1}), 2) <= -1);
  OneSlot one(model);
  take_barrier_steps(one);
  EXPECT_GT(one.s.instance.iterations(), 0);
  EXPECT_TRUE(one.s.step.is(StepKind::start));
  EXPECT_EQ(copy_of(one.s.iterate.point(), 6).norm(), 0);
  EXPECT_EQ(copy_of(one.s.model.multiplier().from(7), 13).norm(), 0);
  EXPECT_EQ(solve(model).status, Status::infeasible);
}

using ManyRows = OnEachBackend;

// Under x[i]^2 + x[j]^2 <= 2 no two variables add up to less than -2.
TEST_P(ManyRows, EndAsTheirModelDeserves) {
  struct Case {
    const char* variables;
    const char* rest;
    Status status;
    double objective = 0;
  };
  const char* total = "minimize f: sum{i in 1..5} x[i];";
  for (const auto& [variables, rest, status, objective] : {
           Case{"var x{1..5};", "", Status::optimal, -5},
           Case{"var x{1..5} := 1e4;", "", Status::optimal, -5},
           Case{"var x{i in 1..5} >= if i = 1 then 0 else -9, <= if i = 1 then 0 else 9;", "",
                Status::optimal, -4},
           Case{"var x{1..5};", "s.t. e: x[1] + x[2] = 1;", Status::optimal, -2},
           Case{"var x{1..5};", "s.t. r: 0.2 <= x[1]^2 + x[2]^2 <= 0.5;", Status::optimal, -4},
           Case{"var x{1..5};", "s.t. l{i in 1..5}: log(x[i] + 0.501) >= log(0.001);",
                Status::optimal, -2.5},
           Case{"var x{1..5};", "s.t. far: x[1]^2 + x[2] >= 7;", Status::infeasible},
       }) {
    const std::string text =
        fmt::format("{} {} s.t. c{{i in 1..5, j in 1..i - 1}}: x[i]^2 + x[j]^2 <= 2; {}", variables,
                    total, rest);
    const Solution solution = solve(from_ampl(text), options());
    EXPECT_EQ(solution.status, status) << text;
    if (status == Status::optimal) {
      EXPECT_NEAR(solution.objective, objective, 1e-6) << text;
    }
  }
}

TEST_P(ManyRows, DoNotHideARay) {
  const Model model = from_ampl(
      "var x{1..5} := 1; minimize f: -sum{i in 1..5} x[i];"
      "s.t. c{i in 1..5, j in 1..i - 1}: x[i] * x[j] >= 0.1;");
  EXPECT_EQ(solve(model, options()).status, Status::unbounded);
}

TEST(Barrier, IsLeftOutWhenFewIterationsAreAllowed) {
  Random random(1);
  const Model model = planted_balls(random, 6, 5);
  const Solution hurried = solve(model, {.max_iterations = 99});
  EXPECT_EQ(hurried.status, Status::optimal);
  EXPECT_LT(hurried.iterations, solve(model).iterations);
}

// Near x = 706 the row's gradient is finite and its norm is not.
TEST_P(ManyRows, EndWhereTheBarrierLeadsToAPointThatCannotBeMeasured) {
  const Model model = from_ampl(
      "param cap default 1; var x{1..5}; minimize f: (x[1] - 706)^2 + sum{j in 2..5} (x[j] - 1)^2;"
      "s.t. a{j in 2..5}: x[j]^2 <= 4; s.t. b: exp(x[1]) <= cap;");
  const std::vector<double> caps{100, kInf};
  const Results results = sweep(model, Table{{{"cap", caps}}}, options());
  EXPECT_NEAR(results["x[1]"][0], std::log(100), 1e-8);
  EXPECT_GT(results["x[1]"][1], 700);
}

// Spreads points over the unit square, from the starts of a table.
struct Packing {
  Packing(int points, int count)
      : model(from_ampl(fmt::format(
            "var gap; var x{{1..{0}, 1..2}} >= 0, <= 1; maximize f: gap; s.t. apart{{i in 1..{0}, "
            "j in 1..i - 1}}: sum{{k in 1..2}} (x[i, k] - x[j, k])^2 >= gap;",
            points))),
        starts(2 * static_cast<std::size_t>(points), std::vector<double>(count)) {
    Random random(points);
    for (std::size_t j = 0; j < starts.size(); ++j) {
      for (double& start : starts[j]) start = random.uniform(0, 1);
      table.columns.push_back({fmt::format("x[{},{}]", j / 2 + 1, j % 2 + 1), starts[j]});
    }
  }

  Model model;
  std::vector<std::vector<double>> starts;
  Table table;
};

// Nine points are best put on a grid, 1/4 apart in squared distance.
TEST_P(ManyRows, ReachThePackingAndStayAtASolutionThatIsGivenAsTheStart) {
  const int count = GetParam() == Backend::cuda ? 12 : 400;
  const Packing packing(9, count);
  const Results first = sweep(packing.model, packing.table, options());
  ASSERT_EQ(first.summary.count(Status::optimal), count);
  EXPECT_GE(std::ranges::count_if(first["gap"], [](double gap) { return gap > 0.25 - 1e-7; }),
            GetParam() == Backend::cuda ? 8 : 348);

  Table solutions{{{"gap", first["gap"]}}};
  for (const Column& column : packing.table.columns)
    solutions.columns.push_back({column.name, first[column.name]});
  const Results second = sweep(packing.model, solutions, options());
  int lingering = 0;
  for (std::size_t k = 0; k < second.size(); ++k) {
    EXPECT_NEAR(second["gap"][k], first["gap"][k], 1e-7);
    if (first["gap"][k] > 0.25 - 1e-7 && second["iterations"][k] > 2) ++lingering;
  }
  EXPECT_LE(lingering, 1 + count / 50);
}

INSTANTIATE_TEST_SUITE_P(, ManyRows, kAllBackends, backend_name);

// Eight points have many saddles whose constraints are only weakly active. A start on a row
// gets no barrier steps, which would pass most of them by.
TEST(Saddles, AreNotLeftByThousandsOfTinySteps) {
  constexpr int kStarts = 4000;
  Packing packing(8, kStarts);
  std::vector<double> gaps(kStarts, kInf);
  for (int k = 0; k < kStarts; ++k) {
    for (std::size_t i = 0; i < packing.starts.size(); i += 2) {
      for (std::size_t j = 0; j < i; j += 2) {
        const double across = packing.starts[i][k] - packing.starts[j][k];
        const double up = packing.starts[i + 1][k] - packing.starts[j + 1][k];
        gaps[k] = std::min(gaps[k], across * across + up * up);
      }
    }
  }
  packing.table.columns.push_back({"gap", gaps});
  const Results results = sweep(packing.model, packing.table, {.tolerance = 1e-6});
  EXPECT_EQ(results.summary.count(Status::optimal), kStarts);
  EXPECT_LE(std::ranges::count_if(results["iterations"], [](double n) { return n > 1000; }), 2);
}

}  // namespace
}  // namespace gradproj::testing
