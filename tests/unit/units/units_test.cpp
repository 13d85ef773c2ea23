// The answer to a model does not depend on the units that it is written in.
#include <fmt/core.h>

#include "support.hpp"

namespace gradproj::testing {
namespace {

enum class Shape { quadratic, curved, fit, infeasible, unbounded, count };

// A random model with at most one minimum. Each variable, each row and the objective is multiplied
// by a power of two, of up to `octaves` either way.
struct Rescaled {
  Rescaled(int seed, int octaves) : shape(Shape(seed % static_cast<int>(Shape::count))) {
    Random random(seed);
    Random units(seed + 1);
    const auto draw_unit = [&] { return std::ldexp(1.0, units.integer(-octaves, octaves)); };
    const int n = random.integer(2, 6);
    const VectorXd inside = random.vector(n);
    unit.resize(n);
    std::vector<Expression> x;  // from `inside`, in the plain units
    for (int j = 0; j < n; ++j) {
      unit[j] = draw_unit();
      VariableOptions options{.start = random.integer(0, 1) * random.uniform(-3, 3) * unit[j]};
      if (random.integer(0, 2) == 0) options.lower = (inside[j] - 0.5) * unit[j];
      x.push_back(model.variable(fmt::format("x{}", j), options) / unit[j] - inside[j]);
    }

    // An unbounded model has a ray along x[0], which its rows leave out.
    for (int i = 0, m = random.integer(1, n); i < m; ++i) {
      VectorXd normal = random.vector(n);
      if (shape == Shape::unbounded) normal[0] = 0;
      Expression body = linear(normal, x);
      const bool equality = i == 1;
      if (shape == Shape::curved && !equality) body += pow(x[random.integer(0, n - 1)], 2);
      const double row_unit = draw_unit();
      const double side = row_unit * random.uniform(0.1, 1);
      model.subject_to(equality ? row_unit * body == 0.0 : row_unit * body <= side);
      if (shape == Shape::infeasible && i == 0)
        model.subject_to(row_unit * body >= side + 0.1 * row_unit);
    }

    Expression objective = shape == Shape::unbounded ? -x[0] : Expression();
    for (int j = shape == Shape::unbounded ? 1 : 0; j < n; ++j) {
      const Expression error = x[j] - random.uniform(-2, 2);
      if (shape == Shape::curved) {
        objective += cosh(error);
      } else if (shape == Shape::fit) {
        objective += pow(sinh(error), 2) + pow(0.5 * error + 0.3, 2);
      } else {
        objective += pow(error, 2) + pow(x[j] - x[n - 1], 2);
      }
    }
    objective_unit = draw_unit();
    model.minimize(objective_unit * objective);
  }

  Status deserved() const {
    if (shape == Shape::infeasible) return Status::infeasible;
    return shape == Shape::unbounded ? Status::unbounded : Status::optimal;
  }
  VectorXd plain_point(const Solution& solution) const {
    return point_of(solution).cwiseQuotient(unit);
  }

  Shape shape;
  Model model;
  VectorXd unit;
  double objective_unit = 1;
};

using Units = OnEachBackend;

TEST_P(Units, ChangeNeitherTheStatusNorThePoint) {
  for (int seed = 0; seed < (GetParam() == Backend::cuda ? 15 : 500); ++seed) {
    SCOPED_TRACE(seed);
    const Rescaled plain(seed, 0);
    const Rescaled other(seed, 30);
    const Solution expected = solve(plain.model, options());
    const Solution found = solve(other.model, options());
    EXPECT_STREQ(to_string(expected.status), to_string(plain.deserved()));
    EXPECT_STREQ(to_string(found.status), to_string(plain.deserved()));
    if (plain.deserved() != Status::optimal) continue;
    EXPECT_LT((other.plain_point(found) - point_of(expected)).lpNorm<Eigen::Infinity>(), 1e-7);
    EXPECT_NEAR(found.objective / other.objective_unit, expected.objective,
                1e-8 * (1 + expected.objective));
    EXPECT_EQ(found.binding, expected.binding);
  }
}

TEST_P(Units, DoNotDecideWhatBinds) {
  const Solution found = solve(from_ampl(R"(var u; var v; minimize f: (u - 3)^2 + (v - 3)^2;
      s.t. idle: 2e-11 * (u + v) <= 5e-10; s.t. tight: 7e12 * u <= 1.4e13;)"),
                               options());
  EXPECT_EQ(found.binding, std::vector<std::string>{"tight"});
  EXPECT_EQ(found.multipliers["idle"], 0);
  EXPECT_NEAR(found.multipliers["tight"] * 7e12, -2, 1e-8);
}

// A capacitor of least area a: c = eps a / gap must reach `wanted`, so a = wanted gap / eps.
TEST_P(Units, CarryOverToDualsAndSensitivities) {
  const Model model = from_ampl(R"(param wanted default 1e-12;
      var a >= 0, := 1e-6; var gap >= 2e-8, := 1e-6; minimize area: a;
      s.t. capacitance: 8.85e-12 * a / gap >= wanted;)");
  Options asked = options();
  asked.duals = asked.sensitivity = true;
  const std::vector<double> wanted{3e-15, 4.7e-12, 1e-6};
  const Results results = sweep(model, Table{{{"wanted", wanted}}}, asked);
  constexpr double kRate = 2e-8 / 8.85e-12;
  for (std::size_t k = 0; k < wanted.size(); ++k) {
    EXPECT_EQ(results.status[k], Status::optimal);
    EXPECT_NEAR(results["a"][k] / (kRate * wanted[k]), 1, 1e-7);
    EXPECT_NEAR(results["dual.capacitance"][k] / kRate, 1, 1e-6);
    EXPECT_NEAR(results["d(a)/d(wanted)"][k] / kRate, 1, 1e-6);
  }
}

// Three wells, at u = -1, 0 and 1.
TEST_P(Units, DoNotDecideWhichMinimaAreTheSame) {
  for (const auto& [length, energy] : {std::pair(1.0, 1.0), {1e-10, 1e-21}, {1e9, 1e14}}) {
    const Model model =
        from_ampl(fmt::format("var x >= -1.5 * {0}, <= 1.5 * {0}, := {0} / 3; var u = x / {0}; "
                              "minimize f: {1} * (1 + (u^3 - u)^2);",
                              length, energy));
    const Search search = multistart(model, {.count = 30}, options());
    ASSERT_EQ(search.minima.size(), 3U) << length;
    for (const Minimum& minimum : search.minima) {
      const double u = minimum.variables["x"] / length;
      EXPECT_NEAR(u, std::round(u), 1e-7) << length;
    }
  }
}

// No start comes near the size of the well, and each ends at another tiny share of it.
TEST_P(Units, DoNotSplitAWideWellAtZero) {
  const Model model = from_ampl("var x; minimize f: 1 + ((x / 1e9)^3 - x / 1e9)^2;");
  EXPECT_EQ(multistart(model, {.count = 30}, options()).minima.size(), 1U);
}

INSTANTIATE_TEST_SUITE_P(, Units, kAllBackends, backend_name);

// Their steps are Euclidean, so of these 120 models they miss many. They must then say so.
TEST(ClassicalMethods, ClaimOnlyTheRightPointInAnyUnits) {
  for (const auto& [method, least_solved] :
       {std::pair("rosen", 50), {"goldfarb", 116}, {"murtagh-sargent", 74}, {"spiridonov", 54}}) {
    int solved = 0;
    for (int seed = 0; seed < 300; ++seed) {
      const Rescaled other(seed, 12);
      if (other.shape != Shape::quadratic && other.shape != Shape::fit) continue;
      const Solution found = solve(other.model, {.method = method, .max_iterations = 300});
      if (found.status != Status::optimal) continue;
      ++solved;
      const VectorXd expected = point_of(solve(Rescaled(seed, 0).model));
      EXPECT_LT((other.plain_point(found) - expected).lpNorm<Eigen::Infinity>(), 1e-4)
          << method << ", seed " << seed;
    }
    EXPECT_GE(solved, least_solved) << method;
  }
}

}  // namespace
}  // namespace gradproj::testing
