#include "one_slot.hpp"

namespace gradproj::testing {
namespace {

struct Controlled {
  OneSlot one{from_ampl("var x := 1; minimize f: cosh(x);")};

  const kernels::StepControl<double>& after(double length, double size, double curvature) {
    one.s.step.length.set(true, length);
    one.s.step.size.set(true, size);
    one.s.step.curvature.set(true, curvature);
    one.s.control.adapt(true, one.s.step, false);
    return one.s.control;
  }
};

TEST(StepControl, DampsAfterACutStepUntilFullStepsHaveEndedThat) {
  Controlled slot;
  // The next step along the same line is then no longer than four times the one that was taken.
  EXPECT_GE(slot.after(0.01, 1, 5).damping(), 5 / 0.04);
  EXPECT_EQ(slot.one.s.control.cuts(), 1);
  int full_steps = 1;
  while (slot.after(1, 0.1, 5).damping() > 0 && full_steps < 100) ++full_steps;
  EXPECT_LE(full_steps, 6);
  EXPECT_EQ(slot.one.s.control.cuts(), 0);
}

TEST(StepControl, WidensItsRadiusOnlyForStepsThatUseIt) {
  Controlled slot;
  EXPECT_EQ(slot.after(1, 0.1, 1).radius(), 1);
  EXPECT_GT(slot.after(1, 0.9, 1).radius(), 1);
  EXPECT_EQ(slot.after(0.5, 0.9, 1).radius(), 1);
}

}  // namespace
}  // namespace gradproj::testing
