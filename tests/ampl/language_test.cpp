// What the statements and expressions of a model mean.
#include <cmath>
#include <numbers>

#include "tests/ampl/model_probe.hpp"

namespace gradproj::ampl::probe {
namespace {

using testing::HasSubstr;

TEST(AmplExpressions, FollowThePrecedenceOfTheBook) {
  expect_values({{"-2^2", -4},
                 {"2^3^2", 512},
                 {"2**-1", 0.5},
                 {"10 - 3 - 2", 5},
                 {"12/3/2", 2},
                 {"sum {i in 1..3} i * 2 + 1", 13},
                 {"prod {i in 1..4} i / 2 - 1", 0.5},
                 {"if 1 > 2 then 5", 0},
                 {"if 1 < 2 then 5 else 6 + 1", 5},
                 {"if 1 or 0 and 0 then 1 else 2", 1},
                 {"if not 1 = 2 && !(3 <> 3) then 1", 1},
                 {"if 1 <= 5 <= 3 then 1 else 2", 2},
                 {"1D+3 + .5 + 2.e1 + 1d-1", 1020.6},
                 {"1 /* two\nlines */ + # rest\n 2", 3}});
}

TEST(AmplExpressions, DivideAndRoundTowardsZeroAsAmplDoes) {
  expect_values({{"-7 div 2", -3},
                 {"-7 mod 3", -1},
                 {"(3 less 5) + (5 less 3)", 2},
                 {"round(2.5) - round(-2.5)", 6},
                 {"round(3.14159, 2)", 3.14},
                 {"round(1250, -2)", 1300},
                 {"trunc(-1.99, 1)", -1.9},
                 {"floor(-1.5) * ceil(2.5)", -6},
                 {"precision(1234.5, 2)", 1200},
                 {"min(3, 1, 2) + max({i in 1..4} i, 2)", 5},
                 {"if min {i in {}} i = Infinity then 1", 1}});
}

TEST(AmplExpressions, ApplyEverySmoothFunctionToVariables) {
  const double x = 0.3;
  const std::vector<Computation> cases = {
      {"sqrt(x)", std::sqrt(x)},   {"exp(x)", std::exp(x)},
      {"log(x)", std::log(x)},     {"log10(x)", std::log10(x)},
      {"sin(x)", std::sin(x)},     {"cos(x)", std::cos(x)},
      {"tan(x)", std::tan(x)},     {"asin(x)", std::asin(x)},
      {"acos(x)", std::acos(x)},   {"atan(x)", std::atan(x)},
      {"sinh(x)", std::sinh(x)},   {"cosh(x)", std::cosh(x)},
      {"tanh(x)", std::tanh(x)},   {"asinh(x)", std::asinh(x)},
      {"atanh(x)", std::atanh(x)}, {"acosh(1 + x)", std::acosh(1 + x)},
      {"x^x", std::pow(x, x)},     {"atan2(x, -x)", 0.75 * std::numbers::pi}};
  for (const auto& [expression, value] : cases) {
    const auto model = load(std::string("var x; minimize f: ") + expression + ";");
    EXPECT_DOUBLE_EQ(objective(model, {x}), value) << expression;
    EXPECT_TRUE(model.notices.empty()) << expression;
  }
}

TEST(AmplExpressions, MakeAPiecewiseLinearTermZeroAtTheOriginOrWhereAsked) {
  const auto plain = load("var x; minimize f: <<-1, 2; -3, 1, 5>> x;");
  EXPECT_EQ(objective(plain, {0}), 0);
  EXPECT_EQ(objective(plain, {-2}), 2);
  EXPECT_EQ(objective(plain, {3}), 7);
  const auto indexed = load("var x; minimize f: <<{k in 1..2} k; {k in 1..3} k>> (x, 1);");
  EXPECT_EQ(objective(indexed, {4}), 8);
}

TEST(AmplExpressions, GiveOneLocatedNoticeForEachKindOfKink) {
  const auto model =
      load("var x; var y;\nminimize f: abs(x) + abs(y) + max(x, y) + (if x > 0 then y) + abs(-3);");
  ASSERT_EQ(model.notices.size(), 3U);
  EXPECT_THAT(model.notices[0],
              HasSubstr("test.mod:2:13: notice: 'abs' on variables is not smooth"));
  EXPECT_EQ(objective(model, {1, -2}), 5);
  EXPECT_EQ(objective(model, {-1, 2}), 8);
}

TEST(AmplSets, CombineAsInSetTheory) {
  expect_values({{"sum {i in A union B} i", 21},
                 {"sum {i in A inter B} i", 7},
                 {"sum {i in A diff B} i", 3},
                 {"sum {i in A symdiff B} i", 14},
                 {"card(A cross B cross {'u', 'v'})", 32},
                 {"sum {(i,j) in A cross B: i = j} i", 7},
                 {"sum {i in 10..1 by -3} i", 22},
                 {"card(0..0.3 by 0.1)", 4},
                 {"card(setof {i in A} i mod 2)", 2},
                 {"card(union {i in A} {i, i + 1})", 5},
                 {"sum {k in inter {i in 1..2} i..3} k", 5},
                 {"card({i in A, j in i..4})", 10},
                 {"card(if 1 in B then A else {})", 0},
                 {"if {3, 4} within A and B not within A and 9 not in A then 1", 1},
                 {"if (2, 5) in A cross B and 0.5 in (0, 1] then 1", 1},
                 {"if forall {i in A} exists {j in B} j > i then 1", 1},
                 {"if exists {i in A} i > 4 then 1", 0}},
                "set A := 1..4; set B := {3, 4, 5, 6};");
}

TEST(AmplSets, SliceOnComponentsThatHaveAValue) {
  expect_values({{"sum {i in 1..1} sum {(i,j) in E} j", 5},
                 {"sum {(i,3) in E} i", 3},
                 {"sum {(source,j) in E} j", 3},
                 {"sum {i in 1..2, (i+1,j) in E} j", 4},
                 {"sum {i in 1..3} card(OUT[i]) * i", 7},
                 {"card(REACH[2])", 8}},
                "set E := {(1,2), (1,3), (2,3), (3,1)}; param source := 2;"
                "set OUT {i in 1..3} := {(i,j) in E};"
                "set REACH {s in 1..2} dimen 2 := if s = 1 then E else REACH[s-1] union"
                "  setof {(i,k) in E, (k,j) in REACH[s-1]} (i,j);");
}

TEST(AmplSets, KeepTheirOrder) {
  expect_values({{"w[first(T)] + w[last(T)]", 101},
                 {"sum {t in T: ord(t) > 1} (w[t] - w[prev(t)])", 99},
                 {"w[next('jan', T, 2)]", 100},
                 {"w[nextw('mar', T)] + w[prevw('jan', T)]", 101},
                 {"w[member(2, T)]", 10},
                 {"ord0('apr', T)", 0},
                 {"sum {c in C} c * next(c)", 11},
                 {"sum {i in {k in 1..4: k > 1}, j in 7..7: i < 4} (next(i) + j)", 21},
                 {"w['j' & 'an'] + length('ab' & 12) + num('2.5')", 7.5}},
                "set T ordered; set C circular := {1, 2, 3}; param w {T};",
                "data; param: T: w := jan 1 feb 10 mar 100;");
}

TEST(AmplParameters, MayBeRecursiveOrSymbolic) {
  expect_values({{"fib[20]", 6765}, {"choose[6,3]", 20}, {"cost[home]", 2}},
                "param fib {i in 0..20} = if i < 2 then i else fib[i-1] + fib[i-2];"
                "param choose {n in 0..6, k in 0..n} :="
                "  if k = 0 or k = n then 1 else choose[n-1,k-1] + choose[n-1,k];"
                "set S := {'a', \"it's\"}; param home symbolic in S := 'it''s';"
                "param cost 'an alias' {s in S} default if s = 'a' then 1 else 2;");
}

TEST(AmplParameters, DrawRandomNumbersWithTheRightMomentsAndAFixedSeed) {
  const std::string draws =
      "param u {1..4000} := Uniform(2, 4); param n {1..4000} := Normal(1, 9);";
  const double mean = compute("sum {i in 1..4000} u[i] / 4000", draws);
  EXPECT_NEAR(mean, 3, 0.04);
  EXPECT_EQ(compute("sum {i in 1..4000} u[i] / 4000", "# a comment\n" + draws), mean);
  EXPECT_GT(compute("min {i in 1..4000} u[i]", draws), 2);
  EXPECT_NEAR(compute("sum {i in 1..4000} (n[i] - 1)^2 / 4000", draws), 9, 0.8);
  EXPECT_NEAR(compute("s / 1000", "param s default 0; for {1..1000} let s := s + Uniform01();"),
              0.5, 0.04);
}

TEST(AmplVariables, AreListedInOrderWhetherUsedOrNot) {
  const auto model = load(
      "var a >= 1, <= 5, >= 2; var y {1..2, {'p'}} in [0, 1] default 0.5; var d = a^2;"
      "var z {{0.25}} := a.ub + y[1,'p'].val; maximize f: d;");
  EXPECT_EQ(names_of(model.variables), (Names{"a", "y[1,'p']", "y[2,'p']", "z[0.25]"}));
  EXPECT_EQ(starts(model), (Numbers{0, 0.5, 0.5, 5.5}));
  EXPECT_EQ(value_at(model, model.variables[0].lower), 2);
  EXPECT_EQ(value_at(model, model.variables[1].upper), 1);
  EXPECT_EQ(value_at(model, model.variables[3].lower), -kInfinity);
  EXPECT_TRUE(model.maximize);
  EXPECT_EQ(objective(model, {3}), 9);
}

TEST(AmplConstraints, KeepTheirSidesAsWritten) {
  const auto model = load(
      "var x; var y; var s = x + y, <= 9;"
      "subject to a: x + 1 <= 4; s.t. b: 2 <= y; subj to c: x >= y; d: 7 >= x*y >= 1;"
      "e {i in 1..2: i > 1} := 3: i == x; never {if 1 > 2}: x = 0; once {if 2 > 1}: x = 1;");
  EXPECT_EQ(names_of(model.constraints), (Names{"a", "b", "c", "d", "e[2]", "once", "s"}));
  const Numbers point{2, 3};
  EXPECT_EQ(row(model, 0, point), (Numbers{-kInfinity, 3, 4}));
  EXPECT_EQ(row(model, 1, point), (Numbers{2, 3, kInfinity}));
  EXPECT_EQ(row(model, 2, point), (Numbers{0, -1, kInfinity}));
  EXPECT_EQ(row(model, 3, point), (Numbers{1, 6, 7}));
  EXPECT_EQ(row(model, 4, point), (Numbers{2, 2, 2}));
  EXPECT_EQ(row(model, 6, point), (Numbers{-kInfinity, 5, 9}));
  EXPECT_EQ(objective(model), 0);
}

TEST(AmplData, GivesTheSameMatrixInEveryLayout) {
  for (const char* data : {
           "param p := a 1 1  a 2 2  b 1 3  b 2 -4;",
           "param p: 1 2 := a 1 2  b 3 -4;",
           "param p: 1 := a 1 b 3 : 2 := a 2 b -4;",
           "param p (tr): a b := 1 1 3  2 2 -4;",
           "param p := [a,*] 1 1 2 2 [*,1] b 3 [b,2] -4;",
           "param p default 3: 1 2 := 'a' 1 2  \"b\" . - 4;",
           "param: p := a,1,1, a,2,2, b,1,3, b,2,-4e0;",
       }) {
    EXPECT_EQ(compute("p['a',1] + 10*p['a',2] + 100*p['b',1] + 1000*p['b',2]",
                      "set I; param p {I, 1..2};", std::string("data; set I := a b;") + data),
              -3679)
        << data;
  }
}

TEST(AmplData, GivesTheSamePairsInEveryLayout) {
  for (const char* data :
       {"set E := (1,2) (2,1) (2,3);", "set E := 1 2  2 1  2 3;", "set E := (1,*) 2 (2,*) 1 3;",
        "set E: 1 2 3 := 1 - + -  2 + - +;", "set E (tr): 1 2 := 1 - +  2 + -  3 - +;"}) {
    EXPECT_EQ(compute("sum {(i,j) in E} (10*i + j)", "set E dimen 2;", std::string("data;") + data),
              56)
        << data;
  }
}

TEST(AmplData, TakesSlicedTablesIndexedSetsAndUnquotedStrings) {
  expect_values({{"c[1,'x',2] + c[2,'y',1]", 7}, {"card(S['New-York']) + card(S['2nd'])", 3}},
                "set K; set S {K}; param c {1..2, {'x', 'y'}, 1..2} default 0;",
                "data; set K := New-York 2nd; set S[New-York] := 1 2 3; set S[2nd] := ;"
                "param c := [*,x,*]: 1 2 := 1 1 2  [*,y,*] (tr): 1 2 := 1 4 5;");
}

TEST(AmplCommands, RunInOrder) {
  const std::vector<Computation> cases = {
      {"for {i in 1..4} let k := k + i;", 10},
      {"for {i in 1..9} { if i = 2 then continue; if i > 3 then break; let k := k + i }", 4},
      {"for outer {i in 1..3} for {j in 1..3} { if j > i then continue outer; let k := k + 1; }",
       6},
      {"repeat while k < 5 { let k := k + 2; };", 6},
      {"repeat { let k := k + 1; } until k >= 0;", 1},
      {"if k > 0 then let k := 1; else if k < 0 then let k := 2; else let k := 3;", 3},
      {"let k := 1; let k := twice + 1; let k := twice + 1;", 7},
      {"for {i in 1..3} let S := S union {2*i}; let k := sum {s in S} w[s];", 12},
      {"let S := {1}; let k := w[1]; let S := {5}; let k := k + w[5];", 6},
      {"let k := 4; reset data k;", 0},
      {"data; param k := 2; let k := 5*k; display k; printf \"a;b\\n\"; option solver 'x';", 10},
      {"let k := 1; solve; let k := 2; ' /* not read", 1},
      {"for {i in 7..9} { let k := i; solve; display result.bad; }", 7},
      {"if k > 0 then solve; let k := 8; end; let k := 9;", 8}};
  for (const auto& [commands, value] : cases) {
    EXPECT_EQ(compute("k",
                      "param k default 0; param twice := 2*k; set S default {};"
                      "param w {s in S} := s;",
                      commands),
              value)
        << commands;
  }
}

TEST(AmplCommands, ComputeEveryValueOfALetBeforeStoringAny) {
  EXPECT_EQ(starts(load("var x {i in 1..3} := i; let {i in 1..3} x[i] := x[4-i];")),
            (Numbers{3, 2, 1}));
}

TEST(AmplCommands, FoldFixedVariablesIntoTheirValue) {
  const auto model = load(
      "var x {1..3} >= 0, := 2; minimize f: x[1] + 10*x[2] + 100*x[3];"
      "fix x; unfix x[1]; fix x[3] := -1;");
  EXPECT_EQ(objective(model, {5}), -75);
  EXPECT_EQ(value_at(model, model.variables[2].lower), -1);
  EXPECT_EQ(value_at(model, model.variables[2].upper), -1);
  EXPECT_EQ(value_at(model, model.variables[0].upper), kInfinity);
}

TEST(AmplCommands, ChooseConstraintsAndTheObjective) {
  const std::string text =
      "var x; minimize f: x; maximize g {i in 2..3}: i*x; c {i in 1..3}: x <= i;";
  EXPECT_EQ(names_of(load(text + "drop c; restore {i in 2..3} c[i]; drop c[3];").constraints),
            (Names{"c[2]"}));
  EXPECT_EQ(objective(load(text), {1}), 1);
  EXPECT_EQ(objective(load(text + "drop f;"), {1}), 2);
  EXPECT_EQ(objective(load(text + "objective g[3];"), {1}), 3);
  EXPECT_EQ(names_of(load(text + "reset; var x {1..1};").variables), (Names{"x[1]"}));
}

}  // namespace
}  // namespace gradproj::ampl::probe
