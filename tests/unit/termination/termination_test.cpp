#include "one_slot.hpp"

namespace gradproj::testing {
namespace {

struct Verdict {
  bool passes;
  bool passes_within_rounding;
};

Verdict check_at_start(const std::string& text) {
  OneSlot one(from_ampl(text));
  one.measure_start();
  return {passes_kkt_check(one.s), passes_kkt_check_within_rounding(one.s)};
}

TEST(KktCheck, TakesNoSlopeForRoundingThatIsTheWholeGradient) {
  EXPECT_FALSE(check_at_start("var x; var y := 1; minimize f: 5e-7 * x + (y - 1)^2;")
                   .passes_within_rounding);
}

TEST(KktCheck, MeasuresTheSlopeOfALargeVariableForOneOfItsUnits) {
  EXPECT_FALSE(check_at_start("var x := 2e9; minimize f: (x / 1e9 - 1)^2;").passes);
}

TEST(KktCheck, AllowsForTheRoundingOfThePoint) {
  // Two units in the last place give a slope of 5e-8.
  EXPECT_TRUE(check_at_start("var x := 1000000.0000000002; minimize f: 100 * (x - 1e6)^2;").passes);
}

Status status_when_granted(const std::string& text) {
  OneSlot one(from_ampl(text));
  one.measure_start();
  grant_optimal(one.s, true);
  return static_cast<Status>(one.s.instance.status_number());
}

TEST(GrantOptimal, RefusesAPointThatIsFarFromTheKktConditions) {
  EXPECT_EQ(status_when_granted("var x := 1; minimize f: (x - 1)^2;"), Status::optimal);
  EXPECT_EQ(status_when_granted("var x := 2; minimize f: (x - 1)^2;"), Status::stalled);
  EXPECT_EQ(
      status_when_granted("var x := 1; var y := 1; minimize f: (x - 1)^2; s.t. c: x * y >= 2;"),
      Status::stalled);
}

}  // namespace
}  // namespace gradproj::testing
