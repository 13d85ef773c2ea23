#include <gmock/gmock.h>

#include <numbers>

#include "support.hpp"

namespace gradproj::testing {
namespace {

using ::testing::HasSubstr;
using ::testing::ThrowsMessage;

// The can of least surface: r = (v / 2 pi)^(1/3), h = 2 r.
Model can() {
  Model model;
  const Expression r = model.variable("r", {.lower = 0, .start = 1});
  const Expression h = model.variable("h", {.lower = 0, .start = 1});
  model.minimize(r * r + r * h);
  model.subject_to(std::numbers::pi * r * r * h == model.parameter("volume", 10), "fill");
  return model;
}

double best_radius(double volume) { return std::cbrt(volume / (2 * std::numbers::pi)); }

using Api = OnEachBackend;

TEST_P(Api, SolvesAModelWrittenWithOperators) {
  const Solution solution = solve(can(), options());
  EXPECT_EQ(solution.status, Status::optimal);
  EXPECT_EQ(solution.backend, GetParam());
  EXPECT_NEAR(solution.variables["r"], best_radius(10), 1e-8);
  EXPECT_NEAR(solution.multipliers["fill"], 2 * solution.objective / 30, 1e-8);
  EXPECT_EQ(solution.binding, std::vector<std::string>{"fill"});
}

TEST_P(Api, SweepsAGridWithDualsAndSensitivities) {
  Options wanted = options();
  wanted.duals = wanted.sensitivity = true;
  const Results results = sweep(can(), Grid{{{"volume", 1, 50, 50}}}, wanted);
  ASSERT_EQ(results.summary.count(Status::optimal), 50);
  for (std::size_t i = 0; i < results.size(); ++i) {
    const double volume = results["volume"][i];
    EXPECT_EQ(volume, static_cast<double>(i + 1));
    EXPECT_NEAR(results["r"][i], best_radius(volume), 1e-7);
    EXPECT_NEAR(results["d(r)/d(volume)"][i], best_radius(volume) / (3 * volume), 1e-7);
    EXPECT_NEAR(results["d(objective)/d(volume)"][i], results["dual.fill"][i], 1e-9);
  }
}

TEST_P(Api, LetsAParameterSetTheObjectiveRowsSidesBoundsAndStart) {
  Model model;
  const Expression p = model.parameter("p");
  const Expression x = model.variable("x", {.lower = -4 * abs(p), .upper = 5 * abs(p), .start = p});
  const Expression y = model.variable("y");
  model.maximize(p * p * x * x);
  model.subject_to(p * y - x * x == p);
  const std::vector<double> values{2, -3};
  const Results results = sweep(model, Table{{{"p", values}}}, options());
  EXPECT_EQ(results["x"], (std::vector<double>{10, -12}));
  EXPECT_NEAR(results["y"][1], 1 - 144.0 / 3, 1e-7);
}

TEST_P(Api, FindsBothMirrorImagesByMultistartAtEachParameter) {
  Model model;
  const Expression x = model.variable("x");
  model.minimize(pow(x * x - model.parameter("p", 4), 2));
  const Search search = multistart(model, Starts{.count = 40}, options());
  ASSERT_EQ(search.minima.size(), 2);
  EXPECT_NEAR(search.minima[0].variables["x"] * search.minima[1].variables["x"], -4, 1e-7);
  EXPECT_EQ(search.minima[0].hits + search.minima[1].hits, 40);
  EXPECT_NEAR(search.expected_minima, 2.0 * 39 / 36, 1e-12);

  const Results rows = multistart(model, Grid{{{"p", -1, 1, 2}}}, Starts{.count = 20}, options());
  EXPECT_EQ(rows["minima"], (std::vector<double>{1, 2}));
}

TEST_P(Api, NamesTheSearchesThatHadAnUnboundedStart) {
  Model model;
  const Expression x = model.variable("x", {.start = 0.1});
  model.minimize(x * x + model.parameter("p") * pow(x, 4));
  std::string notices;
  Options listening = options();
  listening.on_notice = [&](const std::string& text) { notices += text; };

  const Results rows = multistart(model, Grid{{{"p", 1, -1, 2}}}, Starts{.count = 20}, listening);
  EXPECT_EQ(rows.summary.count(Status::optimal), 2);
  EXPECT_EQ(rows.unbounded_instances, std::vector<std::int64_t>{1});
  EXPECT_THAT(notices, HasSubstr("unbounded at instance 1,"));
}

INSTANTIATE_TEST_SUITE_P(, Api, kAllBackends, backend_name);

TEST(Sweep, StreamsItsRowsInOrderAndStopsWhenTheReceiverThrows) {
  const Grid grid{{{"volume", 1, 50, 20'000}}};
  std::int64_t next = 0;
  const Summary summary = sweep(can(), grid, {.threads = 3}, [&](const Results& rows) {
    EXPECT_EQ(rows.first_instance, next);
    next += std::ssize(rows.status);
  });
  EXPECT_EQ(next, 20'000);
  EXPECT_EQ(summary.count(Status::optimal), 20'000);
  EXPECT_THROW(
      sweep(can(), grid, {.threads = 3}, [](const Results&) { throw std::range_error("enough"); }),
      std::range_error);
}

TEST(Compare, FindsThatTheCpuAgreesWithTheReference) {
  const Comparison comparison = compare(can(), Grid{{{"volume", 1, 50, 100}}},
                                        {.backends = {Backend::cpu, Backend::reference}});
  EXPECT_TRUE(comparison.agree());
  ASSERT_EQ(comparison.runs.size(), 2);
  EXPECT_EQ(comparison.runs[0].speedup, 1);
  EXPECT_LT(comparison.runs[1].x_difference, Options().tolerance);
}

TEST(Misuse, IsRefusedWithItsCause) {
  const auto refused = [](const char* text) { return ThrowsMessage<InputError>(HasSubstr(text)); };
  Model model = can();
  Model other;
  const Expression z = other.variable("z");
  const std::vector<double> one{1};
  const std::vector<double> two{1, 2};
  EXPECT_THAT([&] { model.minimize(z); }, refused("mixes two models"));
  EXPECT_THAT([&] { model.variable("r"); }, refused("used twice"));
  EXPECT_THAT([&] { other.variable("w", {.lower = z}); }, refused("depends on a variable"));
  EXPECT_THAT([&] { sweep(model, Table{{{"volum", one}}}); }, refused("did you mean 'volume'"));
  EXPECT_THAT([&] { sweep(model, Table{{{"volume", one}, {"r", two}}}); }, refused("has 2"));
  EXPECT_THAT([&] { solve(model, {.tolerance = -1}); }, refused("tolerance"));
  other.minimize(other.parameter("q") * z);
  EXPECT_THAT([&] { solve(other); }, refused("'q' has no value"));
}

}  // namespace
}  // namespace gradproj::testing
