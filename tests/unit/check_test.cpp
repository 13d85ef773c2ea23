// The KKT check at points whose gradient is small only because of the variables' units.
#include "one_slot.hpp"

namespace gradproj::testing {
namespace {

struct Verdict {
  bool passes;
  bool passes_within_rounding;
};

Verdict check_at_start(const std::string& text) {
  using namespace kernels;  // NOLINT(google-build-using-namespace)
  const OneSlot one(from_ampl(text));
  multiply_shared_rows(one.slot);
  run_tape(one.slot, Segment::values, Segment::hessian);
  run_stages(one.slot, Stages<LineSearch, Check>());
  return {passes_kkt_check(one.slot), passes_kkt_check_within_rounding(one.slot)};
}

TEST(Check, TakesNoSlopeForRoundingThatIsTheWholeGradient) {
  EXPECT_FALSE(check_at_start("var x; var y := 1; minimize f: 5e-7 * x + (y - 1)^2;")
                   .passes_within_rounding);
}

TEST(Check, MeasuresTheSlopeOfALargeVariableForOneOfItsUnits) {
  EXPECT_FALSE(check_at_start("var x := 2e9; minimize f: (x / 1e9 - 1)^2;").passes);
}

TEST(Check, AllowsForTheRoundingOfThePoint) {
  // Two units in the last place give a slope of 5e-8.
  EXPECT_TRUE(check_at_start("var x := 1000000.0000000002; minimize f: 100 * (x - 1e6)^2;").passes);
}

}  // namespace
}  // namespace gradproj::testing
