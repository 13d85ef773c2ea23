// Faulty, unsupported and oversized models.
#include "tests/ampl/model_probe.hpp"

namespace gradproj::ampl::probe {
namespace {

using testing::HasSubstr;

std::string repeated(const std::string& text, int times) {
  std::string result;
  for (int i = 0; i < times; ++i) result += text;
  return result;
}

TEST(AmplErrors, ShowThePlaceTheLineACaretAndHelp) {
  EXPECT_EQ(error_of("param volume;\nvar r; var h;\nsubject to fill: r^2*h = volume;\n"),
            "test.mod:3:26: error: parameter 'volume' has no value\n"
            "  subject to fill: r^2*h = volume;\n"
            "                           ^~~~~~\n"
            "  help: declare it as 'param volume := 10;', or give it a value per instance in the "
            "sweep");
}

TEST(AmplErrors, CountColumnsInCharactersAndShortenLongLines) {
  EXPECT_THAT(error_of("/* \xC3\xA9 */\tvar 1;"), HasSubstr("test.mod:1:13:"));
  const std::string error =
      error_of("minimize f: " + repeated("1 + ", 5000) + "y" + repeated(" + 1", 5000));
  EXPECT_THAT(error, HasSubstr("test.mod:1:20013:"));
  EXPECT_LT(error.size(), 600U);
}

TEST(AmplErrors, ExplainMistakesOfSyntax) {
  expect_refusals({{"var x\nminimize f: x;", "1:6: error: expected ';'"},
                   {"var x; minimize f: 2x;", "write a product as 2*x"},
                   {"var x; minimize f: (x + 1;", "expected ')'"},
                   {"var x; minimize f: x \xE2\x88\x92 1;", "plain ASCII"},
                   {"var x; minimise f: x;", "did you mean 'minimize'?"},
                   {"var speed; minimize f: sped;", "did you mean 'speed'?"},
                   {"var x; minimize f: ln(x);", "did you mean 'log'?"},
                   {"var x; minimize f: atan2(x);", "takes 2 arguments, not 1"},
                   {"var x {1..2}; minimize f: x;", "takes 1 subscript, not 0"},
                   {"var x {1..2}; minimize f: x(1);", "square brackets"},
                   {"var x; var x;", "already declared, at test.mod:1:5"},
                   {"var x; c: x < 1;", "cannot use '<'"},
                   {"var x; c: 0 <= x >= 1;", "do not form a range"},
                   {"set S; minimize f: S;", "expected a value, found a set"},
                   {"set S; minimize f: sum {(i,j) in S} i;", "dimension 1, where 2 is needed"},
                   {"set S := {if 1} union {1};", "no free index"},
                   {"set S {i in 1..2} := S[1] cross {1};", "dimension 2, where 1 is needed"},
                   {"var x; param p := x;", "cannot depend on the variable 'x'"},
                   {"/* var x;", "comment never ends"},
                   {"param s symbolic := 'a;", "string never ends"},
                   {"", "declares nothing"},
                   {"var x; minimize x^2;", "an objective needs a name"},
                   {"var x; minimize f: sum(i in 1..2) x;", "indexed with braces"},
                   {"break;", "outside its loop"},
                   {"for {1..2} { var x; }", "cannot be inside a command"}});
}

TEST(AmplErrors, ExplainMistakesOfMeaning) {
  expect_refusals(
      {{"var x {1..3}; c {i in 1..3}: x[i+1] = 0;", "x[4] does not exist"},
       {"var x {{'north'}}; minimize f: x['nroth'];", "did you mean 'north'?"},
       {"set S; var x {S};", "set 'S' has no data"},
       {"param n; var x {1..n};", "1:20: error: parameter 'n' has no value"},
       {"var x {1..2}; minimize f: x[x[1]];", "a variable cannot be used in a subscript"},
       {"var x; var y <= x;", "a bound cannot depend on a variable"},
       {"var x; var y; c: y <= x <= 1;", "ends of a range"},
       {"param p := 0; var x; minimize f: x/p;", "division by zero"},
       {"minimize f: sqrt(-1);", "sqrt(-1) is undefined"},
       {"minimize f: 1 + 'a';", "found the string 'a'"},
       {"set S := 1..2 by 0; var x {S};", "no range"},
       {"minimize f: sum {i in 1..2} next(i);", "no such member after 2"},
       {"var x; minimize f: <<1; 2>> x;", "need 2 slopes"},
       {"param p integer := 1.5;", "p = 1.5 fails this check"},
       {"param p {1..2} > 0; data; param p := 1 1 2 0;", "p[2] = 0 fails this check"},
       {"set S within 1..2 := {3};", "the member 3 of S fails"},
       {"check {i in 1..3}: i < 3;", "fails for 3"}});
}

TEST(AmplErrors, ExplainMistakesInData) {
  expect_refusals(
      {{"param p {1..2}; data; param p := 1 5 2;", "an entry is incomplete"},
       {"param p {1..2}; data; param p := 1 5 3 6;", "p[3] does not exist"},
       {"param p {1..2}; data; param p := 1 5 1 6;", "given a value twice"},
       {"param p; data; param p := 1,5;", "decimals take a point"},
       {"param p; data; param p := high;", "takes numbers, not 'high'"},
       {"param p; param p := 1;", "put 'data;' before"},
       {"set S; data; set S := a b a;", "listed twice"},
       {"set S; data; set S := 1..5;", "takes no expressions"},
       {"set S; param p; data; set S := a b\nparam p := 1;", "1:35: error: expected ';'"},
       {"set S; data; param S := 1;", "is a set, not a parameter"}});
}

TEST(AmplErrors, RefuseByNameWhatIsNotAContinuousModel) {
  expect_refusals({{"var x integer;", "integer variables are not supported"},
                   {"var x {1..2} >= 0, binary;", "binary variables are not supported"},
                   {"var x in {1, 2};", "discrete variables are not supported"},
                   {"var x in integer [0, 3];", "discrete variables are not supported"},
                   {"var x; c: x >= 0 complements x >= 1;", "complementarity"},
                   {"var x; c: x >= 1 or x <= 0;", "logical constraints"},
                   {"node n: net_in = 0;", "'node' declarations are not supported"},
                   {"arc a >= 0;", "'arc' declarations are not supported"},
                   {"function gamma;", "imported functions are not supported"},
                   {"param p; read p < values;", "'read' is not supported"}});
}

TEST(AmplLimits, AdmitTheLargestModelsPromised) {
  const auto model = load("var x {1..1024}; c {i in 1..16384}: x[1 + i mod 1024] <= i;");
  EXPECT_EQ(model.variables.size(), 1024U);
  EXPECT_EQ(model.constraints.size(), 16384U);
}

TEST(AmplLimits, AdmitASumOfAHundredThousandTerms) {
  EXPECT_EQ(objective(load("var x; minimize f: x" + repeated(" + x", 99'999) + ";"), {1}), 1e5);
  EXPECT_EQ(objective(load("var x; minimize f: sum {i in 1..1e5} i*x;"), {1}), 5'000'050'000);
}

TEST(AmplLimits, AdmitNestingAThousandDeep) {
  const auto nested = [](const std::string& opening, const std::string& closing) {
    return objective(
        load("var x; minimize f: " + repeated(opening, 1000) + "x" + repeated(closing, 1000) + ";"),
        {2});
  };
  EXPECT_EQ(nested("(1 + ", ")"), 1002);
  EXPECT_EQ(nested("abs(0 + 1 * -", ")"), 2);
  EXPECT_EQ(nested("sum {i in 1..1} ", ""), 2);
  EXPECT_EQ(nested("if x < 0 then 1 else ", ""), 2);
  EXPECT_EQ(compute("k", "param k;",
                    repeated("for {1..1} {", 1000) + "let k := 3;" + repeated("}", 1000)),
            3);
}

TEST(AmplLimits, AdmitNestingUpToTheStatedDepth) {
  const std::string text = repeated("(", 9990) + "x" + repeated(")", 9990);
  EXPECT_EQ(objective(load("var x; minimize f: " + text + ";"), {2}), 2);
  const std::string sum = repeated("(1 + ", 3330) + "x" + repeated(")", 3330);
  EXPECT_EQ(objective(load("var x; minimize f: " + sum + ";"), {2}), 3332);
}

TEST(AmplLimits, AdmitLongRecursionInAnyOrder) {
  EXPECT_EQ(compute("f[1e5]", "param f {i in 1..1e5} := if i = 1 then 1 else f[i-1] + 1;"), 1e5);
  EXPECT_EQ(compute("f[1]", "param f {i in 1..5000} := if i = 5000 then 1 else f[i+1] + 1;"), 5000);
  // 3 generates the nonzero residues of the prime 4001, so this visits each of them.
  EXPECT_EQ(compute("f[3]", "param f {i in 1..4000} := if i = 1 then 1 else f[3*i mod 4001] + 1;"),
            4000);
  // The first elements are faulty, and never needed.
  EXPECT_EQ(compute("f[5000]", "param f {i in 1..5000} := if i = 10 then 0 else f[i-1] + 1;"),
            4990);
}

TEST(AmplLimits, DoNotAddUpTheNestingOfDefinitionsThatUseEachOther) {
  EXPECT_EQ(compute("f[30]", "param f {i in 0..30} := if i = 0 then 0 else " +
                                 repeated("(1 + ", 1000) + "f[i-1]" + repeated(")", 1000) + ";"),
            30000);
}

TEST(AmplLimits, LetARecursionInTwoIndicesTakeLinearWork) {
  const auto source = read_text(
      "param f {i in 0..200, j in 0..200} := if i = 0 or j = 0 then i + j else max(f[i-1,j], "
      "f[i,j-1]) + 1;"
      "minimize result: f[200,200];",
      "test.mod", {}, {.steps = 10'000'000});
  EXPECT_EQ(objective(source->formulate({})), 400);
}

TEST(AmplLimits, RefuseWhatIsTooLargeOrCircular) {
  expect_refusals(
      {{"var x {1..1e12};", "1000000000000 members"},
       {"var x {1..1e6, 1..1e6};", "1000000000000 members"},
       {"var x {1..Infinity};", "the limit is"},
       {"var x {1..1000}; var y {1..25};", "1025 variables, and the limit is 1024"},
       {"var x; c {i in 1..1e6}: x <= i;", "limit of 16384 constraints"},
       {"param a := a + 1; minimize f: a;", "a is defined in terms of itself"},
       {"var x = x + 1; minimize f: x;", "x is defined in terms of itself"},
       {"set S := S union {1}; var x {S};", "S is defined in terms of itself"},
       {"param a {i in 0..2999} := a[(i+1) mod 3000]; minimize f: a[0];", "in terms of itself"},
       {"var x >= x.lb;", "nested more than"}});
}

TEST(AmplLimits, RefuseDeeperNestingWithoutOverflowingTheStack) {
  for (const char* opening :
       {"(", "-", "sin(", "max(", "2^", "if 1 then ", "{", "x[", "<<", "integer["}) {
    EXPECT_THAT(error_of("var x {1..1}; minimize f: " + repeated(opening, 20'000)),
                HasSubstr("nested more than 10000 levels"))
        << opening;
  }
  EXPECT_THAT(error_of(repeated("repeat {", 20'000)), HasSubstr("nested more than 10000 levels"));
}

TEST(AmplLimits, StopEndlessWorkAtTheStatementThatCausesIt) {
  for (const char* statement : {"repeat {};", "repeat while k >= 0 { let k := k + 1; }",
                                "repeat { let S := S union {card(S)}; }",
                                "minimize f: sum {i in 1..1e6, j in 1..1e6: i < 0} 1;"}) {
    const std::string error = error_from([&] {
      read_text(std::string("param k default 0; set S default {};\n") + statement, "test.mod", {},
                {.steps = 100'000});
    });
    EXPECT_THAT(error, HasSubstr("test.mod:2:")) << statement;
    EXPECT_THAT(error, HasSubstr("more work than the limit allows")) << statement;
  }
}

TEST(AmplLimits, LetALoopOfAssignmentsTakeLinearWork) {
  const auto source = read_text(
      "param q {1..10000}; param last_q := q[10000]; minimize f: last_q;"
      "for {i in 1..10000} let q[i] := if i = 1 then 1 else q[i-1] + 1;",
      "test.mod", {}, {.steps = 3'000'000});
  EXPECT_EQ(objective(source->formulate({})), 10000);
}

}  // namespace
}  // namespace gradproj::ampl::probe
