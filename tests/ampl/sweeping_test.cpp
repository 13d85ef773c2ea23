// Parameters that are swept, set by the caller, or left without a value.
#include <algorithm>
#include <map>
#include <thread>

#include "tests/ampl/model_probe.hpp"

namespace gradproj::ampl::probe {
namespace {

using testing::HasSubstr;

bool passes_checks(const model::Formulation& formulation, const Numbers& parameters) {
  return std::all_of(
      formulation.checks.begin(), formulation.checks.end(),
      [&](model::NodeId check) { return value_at(formulation, check, {}, parameters) != 0; });
}

TEST(AmplSweep, ReachesEverythingThatFollowsFromTheParameter) {
  const auto model = load(
      "param p := 1; param q default 2*p; param r; let r := q + 1;"
      "var x >= -p, <= q, := r; var y; fix y := 10*p;"
      "minimize f: r*x + y; c: p <= q*x <= r;",
      {"p"});
  EXPECT_EQ(model.parameters, (Names{"p"}));
  EXPECT_EQ(starts(model, {3}), (Numbers{7, 30}));
  EXPECT_EQ(value_at(model, model.variables[0].lower, {}, {3}), -3);
  EXPECT_EQ(value_at(model, model.variables[1].upper, {}, {3}), 30);
  EXPECT_EQ(objective(model, {2}, {3}), 44);
  EXPECT_EQ(row(model, 0, {2}, {3}), (Numbers{3, 12, 7}));
}

TEST(AmplSweep, WinsOverFormulaDataLetAndSetting) {
  const auto model = load(
      "param a := 1; param b := a + 1; param c {1..2}; minimize f: b + 10*c[1] + 100*c[2];"
      "data; param c := 1 1 2 2; let c[1] := 5;",
      {"c[1]", "b"}, {{"b", "9"}});
  EXPECT_EQ(objective(model, {}, {3, 4}), 234);
}

TEST(AmplSweep, ChoosesABranchPerInstanceWithoutANotice) {
  const auto model =
      load("param p := 0; var x; minimize f: if p > 0 then x/p else round(p, 1)*x;", {"p"});
  EXPECT_EQ(objective(model, {6}, {2}), 3);
  EXPECT_DOUBLE_EQ(objective(model, {10}, {-0.26}), -3);
  EXPECT_TRUE(model.notices.empty());
}

TEST(AmplSweep, TurnsChecksIntoConditionsPerInstance) {
  const auto model = load(
      "param n integer, > 0, default -1; param m in {2, 5}; param k in 1..3; param cap := 8, >= n;"
      "check: n <> m;",
      {"n", "m", "k"});
  EXPECT_TRUE(passes_checks(model, {3, 5, 3}));
  for (const Numbers& bad : std::vector<Numbers>{
           {0, 5, 1}, {1.5, 5, 1}, {9, 5, 1}, {3, 4, 1}, {5, 5, 1}, {3, 5, 4}, {3, 5, 1.5}}) {
    EXPECT_FALSE(passes_checks(model, bad)) << testing::PrintToString(bad);
  }
}

TEST(AmplSweep, NamesTheObstacleOfEachElementThatDecidesTheStructure) {
  const std::string text =
      "param half := 2; param n := 2*half; set I := 1..n; param w {1..2} default 1;"
      "param pick := 1; param rounds := 1; param label symbolic := 'a'; param free;"
      "var x {I}; minimize f: free*x[pick] + sum {i in I: w[1] > 0} w[2]*x[i];"
      "if rounds > 0 then let x[1] := 1;";
  std::map<std::string, std::string> obstacles;
  for (const auto& info : read_text(text)->parameters()) obstacles[info.name] = info.obstacle;
  const std::map<std::string, std::string> expected = {{"half", "shapes the set 'I'"},
                                                       {"n", "shapes the set 'I'"},
                                                       {"w[1]", "shapes a set in 'f'"},
                                                       {"w[2]", ""},
                                                       {"pick", "is used in a subscript in 'f'"},
                                                       {"rounds", "decides which commands run"},
                                                       {"free", ""}};
  EXPECT_EQ(obstacles, expected);
  EXPECT_THAT(error_of(text, {"half"}), HasSubstr("'half' cannot be swept: it shapes the set 'I'"));
  EXPECT_THAT(error_of(text, {"free", "free"}), HasSubstr("named twice"));
  EXPECT_THAT(error_of(text, {"label"}), HasSubstr("not a numeric parameter"));
}

TEST(AmplSweep, LeavesOpenOnlyWhatTheModelNeeds) {
  const auto source = read_text(
      "param a {1..3}; param unused >= 0; param b; set NONE; param z {NONE};"
      "var x; minimize f: b*x + a[3] + a[2] + a[1]; data; param a := 2 100;");
  EXPECT_EQ(names_of(source->parameters()), (Names{"a[1]", "a[2]", "a[3]", "unused", "b"}));
  EXPECT_EQ(source->variable_names(), (Names{"x"}));
  const auto model = source->formulate_with_open_parameters();
  EXPECT_EQ(model.parameters, (Names{"a[1]", "a[3]", "b"}));
  EXPECT_EQ(objective(model, {2}, {1, 10, 3}), 117);
}

TEST(AmplSweep, DoesNotChangeTheRandomNumbers) {
  const std::string text =
      "param p := 0; param r {1..2} := Uniform01(); minimize f: if p > 0 then r[1] else r[2];";
  EXPECT_EQ(objective(load(text, {"p"}), {}, {0}), objective(load(text)));
}

TEST(AmplSweep, FindsAFractionalSubscriptByItsPrintedName) {
  const std::string text =
      "set T := {0.1 + 0.2}; param p {T} default 1; minimize f: sum {t in T} p[t];";
  EXPECT_EQ(names_of(read_text(text)->parameters()), (Names{"p[0.3]"}));
  EXPECT_EQ(objective(load(text, {"p[0.3]"}), {}, {7}), 7);
}

TEST(AmplSweep, MayBeFormulatedFromSeveralThreadsAtOnce) {
  const auto source = read_text(
      "param p {i in 1..4} := i; param s symbolic := 'a' & 1; minimize f: sum {i in 1..4} p[i] + "
      "length(s);");
  Numbers results(4);
  std::vector<std::thread> threads;
  for (std::size_t i = 0; i < results.size(); ++i) {
    threads.emplace_back([&, i] {
      results[i] = objective(source->formulate({"p[" + std::to_string(i + 1) + "]"}), {}, {0});
    });
  }
  for (std::thread& thread : threads) thread.join();
  EXPECT_EQ(results, (Numbers{11, 10, 9, 8}));
}

constexpr const char* kSettable =
    "param n := 1; param mode symbolic default 'low'; param z {{'a', 'b,c'}, 1..1} default 0;"
    "var x {1..n}; let x[1] := 4;"
    "minimize f: z['a',1] + 10*z['b,c',1] + (if mode = 'high' then 100);";

TEST(AmplSettings, MayShapeSetsAndGiveStringsAndStarts) {
  const auto model = load(kSettable, {}, {{"n", "2"}, {"mode", "high"}, {"x[1]", "-1.5"}});
  EXPECT_EQ(starts(model), (Numbers{-1.5, 0}));
  EXPECT_EQ(objective(model), 100);
}

TEST(AmplSettings, AcceptAnySpellingOfAName) {
  for (const char* name : {"z[a,1]", "z['a',1]", " z [ \"a\" , 1.0 ] "}) {
    EXPECT_EQ(objective(load(kSettable, {}, {{name, "1"}, {name, "2"}, {"z['b,c',1]", "3"}})), 32)
        << name;
  }
}

TEST(AmplSettings, AreRefusedWithAReason) {
  EXPECT_THAT(error_of(kSettable, {}, {{"mdoe", "1"}}), HasSubstr("did you mean 'mode'?"));
  EXPECT_THAT(error_of(kSettable, {}, {{"x[2]", "1"}}), HasSubstr("x[2] does not exist"));
  EXPECT_THAT(error_of(kSettable, {}, {{"z", "1"}}), HasSubstr("takes 2 subscripts, not 0"));
  EXPECT_THAT(error_of(kSettable, {}, {{"n", "two"}}), HasSubstr("takes a number, not 'two'"));
  EXPECT_THAT(error_of(kSettable, {}, {{"f", "1"}}), HasSubstr("'f' is an objective"));
  EXPECT_THAT(error_of("param p >= 0;", {}, {{"p", "-1"}}), HasSubstr("p = -1 fails this check"));
}

}  // namespace
}  // namespace gradproj::ampl::probe
