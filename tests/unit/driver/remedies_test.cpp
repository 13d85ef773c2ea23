// One small model for each way in which a solver goes wrong.
#include "batch/sinks/collectors.hpp"
#include "batch/sources/memory_instances.hpp"
#include "studies/sweep.hpp"
#include "support.hpp"

namespace gradproj::testing {
namespace {

struct Trap {
  const char* kind;
  const char* model;
  Status status;
  double objective = 0;
  int most_iterations = 100;
};

constexpr std::array kTraps{
    Trap{"a nonlinear equality stated twice",
         "var x := 2; var y := 1; minimize f: x + y; s.t. a: x^2 + y^2 = 2; s.t. b: 3 * x^2 + 3 * "
         "y^2 = 6;",
         Status::optimal, -2},
    Trap{"Beale's cycling LP",
         "var x{1..4} >= 0; minimize f: -0.75*x[1] + 20*x[2] - 0.5*x[3] + 6*x[4];"
         "s.t. a: x[1]/4 - 8*x[2] - x[3] + 9*x[4] <= 0; s.t. b: x[1]/2 - 12*x[2] - x[3]/2 + 3*x[4] "
         "<= 0; s.t. c: x[3] <= 1;",
         Status::optimal, -1.25},
    Trap{"a degenerate cone with large coefficients",
         "var x{1..3} >= 0, <= 1; maximize f: x[1] + x[2] + x[3]; s.t. a: 31000*x[1] + 7*x[2] <= 0;"
         "s.t. b: -9000*x[1] + 45000*x[2] <= 0; s.t. c: 20000*x[3] - 3*x[1] <= 5000;",
         Status::optimal, 0.25},
    Trap{"a fixed variable", "var a >= 2, <= 2; var b; minimize f: (b - a)^2 + a;", Status::optimal,
         2},
    Trap{"bounds that cross by rounding", "var x >= 0.1 + 0.2, <= 0.3; minimize f: x;",
         Status::optimal, 0.3},
    Trap{"bounds that cross", "var x >= 1, <= 0.999; minimize f: x;", Status::infeasible},
    Trap{"slopes that are small beside the variables",
         "var u >= 0, := 10; var v >= 0, := 10; maximize f: (sqrt(u) + 2 * sqrt(v)) / 1000; s.t. "
         "c: u + v = 5e6;",
         Status::optimal, 5},
    Trap{"an objective in tiny units",
         "var x; var y; minimize f: 1e-14 * ((x - 3)^4 + (y - x)^2); s.t. c: x <= 2;",
         Status::optimal, 1e-14},
    Trap{"an objective in tiny units that is steep at a far start",
         "var x := 1000; minimize f: 1e-10 * (x^4 - 4 * x);", Status::optimal, -3e-10},
    Trap{"the same on a curved row",
         "var x := 1000; var y := 500; minimize f: 1e-10 * (x^4 + y^4); s.t. c: x * y >= 1;",
         Status::optimal, 2e-10},
    Trap{"the same with a saddle on the way",
         "var x := 1000; var y; minimize f: 1e-12 * (x^4 - 4 * x + (y^2 - 1)^2);", Status::optimal,
         -3e-12},
    Trap{"a variable in huge units", "var x; var y; minimize f: (x - 1)^2 + (y / 1e10 - 2)^2 + 1;",
         Status::optimal, 1},
    Trap{"a row in tiny units",
         "var x; var y; minimize f: x^2 + y^2; s.t. c: 1e-10 * (x + y) >= 2e-10;", Status::optimal,
         2},
    Trap{"a very large gradient", "var x >= -2, <= 3; maximize f: 1e15 * x;", Status::optimal,
         3e15},
    Trap{"a box narrower than the tolerance",
         "var x >= 2e-13, <= 4e-13, := 3e-13; maximize f: 1e13 * x;", Status::optimal, 4},
    Trap{"an inconsistent linearisation",
         "var x >= 0; var y; minimize f: x + y^2; s.t. c: x^2 - y^2 >= 4;", Status::optimal, 2},
    Trap{"a zero normal", "var x; var y; minimize f: (x - 1)^2; s.t. c: 0 * x + y - y <= 1;",
         Status::optimal, 0},
    Trap{"more equalities than variables",
         "var x := 3; var y := 3; minimize f: x * y; s.t. a: x + y = 3; s.t. b: x * y = 2; s.t. c: "
         "y - x = 1;",
         Status::optimal, 2},
    Trap{"contradicting linear rows",
         "var x; var y; minimize f: x^2; s.t. a: x + y >= 3; s.t. b: 2 * x + 2 * y <= 5;",
         Status::infeasible},
    Trap{"disjoint discs",
         "var x; var y; minimize f: y; s.t. a: x^2 + y^2 <= 1; s.t. b: (x - 3)^2 + y^2 <= 1;",
         Status::infeasible},
    Trap{"a feasible set far away",
         "var x; var y; minimize f: 1; s.t. a: x + y >= 1e12; s.t. b: x = y;", Status::optimal, 1},
    Trap{"an unbounded LP with a slack",
         "var x >= 0; var s >= 0; maximize f: x; s.t. c: s - x = 3;", Status::unbounded},
    Trap{"a slope that fades and never ends", "var x >= 1; maximize f: log(x);", Status::unbounded,
         0, 200},
    Trap{"a root under a bound",
         "var x >= 0, := 9; var y; minimize f: sqrt(x) + y^2 / 8; s.t. c: x >= 1 + y^2;",
         Status::optimal, 1},
    Trap{"a step into an undefined region", "var x := 30; minimize f: x - 2 * log(x);",
         Status::optimal, 0.6137056388801094},
    Trap{"a start on the edge of the domain", "var x >= 0; minimize f: x * log(x);",
         Status::optimal, -0.36787944117144233},
    Trap{"a start with no value", "var x >= 1, <= 2; minimize f: log(-x);",
         Status::evaluation_error},
    Trap{"a Hessian that is not finite",
         "var x >= 0; var y := 3; minimize f: x^1.5 + x + (y - 1)^2 + (y - 1)^4;", Status::optimal,
         0},
    Trap{"the Maratos effect",
         "var x := cos(0.3); var y := sin(0.3); minimize f: 50 * (x^2 + y^2 - 1) - x; s.t. c: x^2 "
         "+ y^2 = 1;",
         Status::optimal, -1, 12},
    Trap{"a start on a maximum",
         "var x >= -2, <= 2; var y >= -2, <= 2; minimize f: cos(x) + cos(y);", Status::optimal,
         -0.8322936730942848},
    Trap{"a saddle that the path runs into", "var x := 2; var y; minimize f: x^2 + (y^2 - 1)^2;",
         Status::optimal, 0},
    Trap{"a maximum on a circle", "var x := 1; var y; minimize f: x; s.t. c: x^2 + y^2 = 1;",
         Status::optimal, -1},
    Trap{"a saddle behind a weakly active bound",
         "var x >= 0, <= 1; var y >= 0, <= 1; minimize f: -x * y;", Status::optimal, -1},
    Trap{"a minimum that only its bounds make one",
         "var x >= 0; var y >= 0; minimize f: x * y + 1;", Status::optimal, 1},
    Trap{"a stationary start with no curvature", "var x >= -1, <= 1; minimize f: -x^4;",
         Status::optimal, -1},
    Trap{"a saddle beside a large variable",
         "var x; var y >= -1, <= 1; minimize f: (x - 1e6)^2 - y^2;", Status::optimal, -1},
    Trap{"a maximum in a variable of large units",
         "var x; var y; minimize f: (x - 1)^2 + cos(y / 1e4);", Status::optimal, -1},
    Trap{"a flat maximum after a step", "var x >= -1, <= 1; var y; minimize f: (y - 1)^2 - x^4;",
         Status::optimal, -1},
    Trap{"a flat saddle in a row",
         "var x{1..3} >= 0; var v; maximize f: v; s.t. a: v = x[1] * x[2] * x[3]; s.t. b: sum{i in "
         "1..3} x[i] <= 3;",
         Status::optimal, 1},
    Trap{"an optimum beyond 1e20",
         "var x >= 0; var y >= 0; minimize f: x + 2 * y; s.t. c: x + y >= 6e23;", Status::optimal,
         6e23},
    Trap{"a ray on which the curvature cancels", "var x; var y; minimize f: (x - y)^2 - 1e-6 * x;",
         Status::unbounded},
    Trap{"a curved row with a huge side",
         "var x >= 0; var y >= 0; minimize f: x + y; s.t. c: x * y >= 1e16;", Status::optimal, 2e8,
         200},
    Trap{"an inflection of a row",
         "var x >= -1, <= 1, := 0.5; var y; minimize f: y; s.t. c: y >= x^3;", Status::optimal, -1},
    Trap{"a start on that inflection", "var x >= -1, <= 1; var y; minimize f: y; s.t. c: y >= x^3;",
         Status::optimal, -1},
    Trap{"a variable that only a slack row has",
         "var x := 3; var y := 1; minimize f: cosh(x); s.t. c: x^2 + y^2 <= 16;", Status::optimal,
         1, 10},
    Trap{"a flat maximum beside such a variable",
         "var y := 1; var x >= -1, <= 1; var t := 3; minimize f: t; s.t. a: t >= -x^4; s.t. c: t^2 "
         "+ y^2 <= 16;",
         Status::optimal, -1},
    Trap{"a step on to a small bound under a logarithm",
         "var x >= 1e-12, := 1; minimize f: x * log(x) + 2 * x;", Status::optimal,
         -0.049787068367863944, 8},
    Trap{"a minimum at such a bound",
         "var x >= 1e-12, := 1; var y; minimize f: sqrt(x) + (y - 1)^2 + 1;", Status::optimal,
         1.000001, 8},
    Trap{"a maximum where dependent rows look like a vertex",
         "var x >= -1, <= 2, := 1; var y; var z; minimize f: -x^2 / 2 + 4 * x^3 / 3 - x^4 / 2 + "
         "y^2 + z^2; s.t. a: y + z = 0; s.t. b: y - z = 0; s.t. c: 3 * y + z = 0;",
         Status::optimal, -0.013071187457698349},
    Trap{"an inflection where they do",
         "var x >= -2, := 1; var y := 1; var z := 1; minimize f: x^3 + y^2 + z^2; s.t. a: y + z = "
         "1; s.t. b: y - z = 0; s.t. c: 3 * y + z = 2;",
         Status::optimal, -7.5},
    Trap{"a start on a saddle that only the multipliers show",
         "var x; var y := 1; minimize f: x^2 + (y - 3)^2; s.t. a: y <= 1 + x^2; s.t. b: 2 * y <= 2 "
         "+ 2 * x^2;",
         Status::optimal, 1.75},
    Trap{"an inflection", "var x >= -1, := 1; minimize f: x^3;", Status::optimal, -1},
    Trap{"an inflection in tiny units", "var x >= -1, := 20; minimize f: 1e-10 * x^5;",
         Status::optimal, -1e-10},
    Trap{"a slope that fades to nothing at infinity", "var x >= 1; minimize f: 1 / x;",
         Status::stalled, 0, 5000},
    Trap{"a power of a dose of zero",
         "var h >= 0.1, := 0.5; minimize f: 1 + sum{d in 0..3} (d^h - d^0.8)^2;", Status::optimal,
         1},
    Trap{"an exponential that overflows under a fraction",
         "var x := 1; minimize f: (x - 2)^2 + 1 + 1 / (1 + exp(900 * x));", Status::optimal, 1},
    Trap{"a start outside the domains of many roots",
         "var x{1..12}; minimize f: sum{i in 1..12} (x[i] - 2 * sqrt(x[i] - i));", Status::optimal,
         66},
    Trap{"a start at which slopes and curvatures cancel",
         "var x{j in 1..8} := 10^(-2^j); minimize f: sum{j in 1..7} (x[j + 1] - x[j] + 1 - "
         "x[j]^2)^2;",
         Status::optimal, 0},
};

using Remedies = OnEachBackend;

TEST_P(Remedies, EscapeEveryTrap) {
  for (const Trap& trap : kTraps) {
    const Solution solution = solve(from_ampl(trap.model), options());
    EXPECT_STREQ(to_string(solution.status), to_string(trap.status)) << trap.kind;
    EXPECT_LE(solution.iterations, trap.most_iterations) << trap.kind;
    if (trap.status != Status::optimal) continue;
    EXPECT_NEAR(solution.objective, trap.objective,
                trap.objective == 0 ? 1e-7 : 1e-7 * std::abs(trap.objective))
        << trap.kind;
  }
}

TEST_P(Remedies, LetOneTryUseTheWholeLimit) {
  const Model valley =
      from_ampl("var x := -1.5; var y := 2; minimize f: 1e7 * (y - x^2)^2 + cosh(x - 1);");
  Options tight = options();
  tight.method_options = {{"compiled", "off"}};
  const Solution free = solve(valley, tight);
  ASSERT_EQ(free.status, Status::optimal);
  ASSERT_GT(free.iterations, 300);
  tight.max_iterations = free.iterations;
  EXPECT_EQ(solve(valley, tight).status, Status::optimal);
}

TEST_P(Remedies, SolveByBfgsWhereThereIsNoHessian) {
  const Model model = from_ampl(
      "var x{i in 1..4} >= 1, <= 5, := if i = 1 or i = 4 then 1 else 5;"
      "minimize f: x[1] * x[4] * (x[1] + x[2] + x[3]) + x[3];"
      "s.t. a: prod{i in 1..4} x[i] >= 25; s.t. b: sum{i in 1..4} x[i]^2 = 40;");
  plan::Job job = plan::make_job(detail::Access::source(model), {}, options());
  job.program.shape.has_hessian = false;
  batch::SingleInstance instance;
  batch::RawResults raw;
  EXPECT_EQ(studies::sweep(job, instance, raw, options()).count(Status::optimal), 1);
  EXPECT_NEAR(raw.fields[static_cast<int>(kernels::ResultField::objective)], 17.0140173, 1e-7);
}

INSTANTIATE_TEST_SUITE_P(, Remedies, kAllBackends, backend_name);

// How many of `count` random starts in a box do not end as optimal.
std::int64_t failures(const char* text, int n, double low, double high, int count) {
  Random random(8);
  std::vector<std::vector<double>> starts(n, std::vector<double>(count));
  Table table;
  for (int j = 0; j < n; ++j) {
    for (double& value : starts[j]) value = random.uniform(low, high);
    table.columns.push_back({"x[" + std::to_string(j + 1) + "]", starts[j]});
  }
  return count -
         sweep(from_ampl(text), table, {.backend = Backend::cpu}).summary.count(Status::optimal);
}

TEST(RandomStarts, RarelyFailOnHockSchittkowski71) {
  EXPECT_LE(
      failures("var x{1..4} >= 1, <= 5; minimize f: x[1] * x[4] * (x[1] + x[2] + x[3]) + x[3];"
               "s.t. a: prod{i in 1..4} x[i] >= 25; s.t. b: sum{i in 1..4} x[i]^2 = 40;",
               4, 1, 5, 100'000),
      0);
}

TEST(RandomStarts, RarelyFailOnTheHexagon) {
  EXPECT_LE(failures(R"(var x{1..9};
      maximize area: (x[1]*x[4] - x[2]*x[3] + x[3]*x[9] - x[5]*x[9] + x[5]*x[8] - x[6]*x[7]) / 2;
      s.t. origin{i in {3, 5}}: x[i]^2 + x[i+1]^2 <= 1;
      s.t. top{i in {1, 7}}: x[i]^2 + (x[i+1] - x[9])^2 <= 1;
      s.t. across{i in {1, 3}, k in {5, 7}}: (x[i] - x[k])^2 + (x[i+1] - x[k+1])^2 <= 1;
      s.t. turn{i in {1, 5}}: x[i]*x[i+3] - x[i+1]*x[i+2] >= 0;
      s.t. height: x[9]^2 <= 1; s.t. up: x[9] >= 0;
      s.t. right: x[3]*x[9] >= 0; s.t. left: x[5]*x[9] <= 0;)",
                     9, -1, 1, 100'000),
            0);
}

}  // namespace
}  // namespace gradproj::testing
