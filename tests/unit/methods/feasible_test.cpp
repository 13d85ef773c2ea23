#include "kernels/methods/feasible/rosen.hpp"
#include "one_slot.hpp"

namespace gradproj::testing {
namespace {

// Himmelblau (1972), example 6.3.1.
TEST(Rosen, RestoresOnTheCircleAsPrinted) {
  SlotOf<kernels::Rosen> one(
      from_ampl("var x := 2; var y := 4; minimize f: -x; s.t. c: 25 - x^2 - y^2 = 0;"));
  one.measure_start();
  one.s.step.kind.set(true, kernels::StepKind::ray_end);
  one.s.step.length.set(true, 1);

  for (const auto& [x, y, residual] : {std::array{2.25, 4.5, -0.3125},
                                       {2.236111, 4.472222, -9.645e-4},
                                       {2.236068, 4.472136, -9.302e-9}}) {
    kernels::ReturnToRows::run(one.s, true);
    one.evaluate();
    EXPECT_NEAR(one.s.model.value()[0], x, 5e-7);
    EXPECT_NEAR(one.s.model.value()[1], y, 5e-7);
    EXPECT_NEAR(one.s.model.value()[2], residual, 1e-4 * std::abs(residual));
  }
}

TEST(ClassicalMethods, AreNotFooledByUnits) {
  const Model large_cost = from_ampl("var x >= 0; var y >= 0, <= 5; minimize f: 1e9 * x - y;");
  const Model small_objective = from_ampl("var x; minimize f: 1e-9 * (x - 1)^2;");
  for (const std::string method :
       {"rosen", "goldfarb", "murtagh-sargent", "spiridonov", "xue", "point-projection"}) {
    const Solution first = solve(large_cost, {.method = method});
    EXPECT_EQ(first.status, Status::optimal) << method;
    EXPECT_NEAR(first.objective, -5, 1e-6) << method;
    const Solution second = solve(small_objective, {.method = method});
    // These two step by the bare gradient, which is tiny here.
    const bool arrives = method != "xue" && method != "point-projection";
    EXPECT_EQ(second.status == Status::optimal, arrives) << method;
    EXPECT_TRUE(!arrives || std::abs(second.variables["x"] - 1) < 1e-6) << method;
  }
  const Solution steep =
      solve(from_ampl("var x >= 0, <= 2, := 1; minimize f: 1e9 * (x - 1.5)^2;"), {.method = "xue"});
  EXPECT_NEAR(steep.variables["x"], 1.5, steep.status == Status::optimal ? 1e-8 : 1e-7);
  const Model line = from_ampl("var x; var y; minimize f: -x - 2 * y; s.t. c: 3 * x + y = -2;");
  EXPECT_EQ(solve(line, {.method = "rosen"}).status, Status::unbounded);
}

// Every point of the ray x[1] = x[2] = ... is optimal, and rounding leaves a slope along it.
TEST(ClassicalMethods, DoNotFollowRoundingAlongALevelRay) {
  const Model model = from_ampl(
      "var x{j in 1..30} := j - 15.5; var top; minimize f: top;"
      "s.t. c{i in 1..30}: top >= 30 * x[i] - sum{j in 1..30} x[j];");
  for (const char* method : {"rosen", "goldfarb", "spiridonov"}) {
    const Solution found = solve(model, {.method = method});
    EXPECT_EQ(found.status, Status::optimal) << method;
    EXPECT_NEAR(found.objective, 0, 1e-10) << method;
  }
}

}  // namespace
}  // namespace gradproj::testing
