// What follows a trial point that has been refused.
#pragma once

#include "kernels/globalization/step_control.hpp"
#include "kernels/termination/termination.hpp"

namespace gradproj::kernels {

// Gives up on a direction. The next one from this point has at least this much damping.
template <class Lane>
GRADPROJ_INLINE void abandon_direction(Core<Lane>& core, StepControl<Lane>& control,
                                       Subproblem<Lane>& qp, Mask<Lane> lanes, Lane damping) {
  if (!any(lanes)) return;
  control.raise_damping(lanes, damping);
  qp.cold.raise(lanes);
  revisit(core, lanes);
}

// The share of a step that is kept where the model has no value. A full step into such a region
// often ends on its very edge, a bound under a logarithm or a root, so most of it is kept at first.
template <class Lane>
GRADPROJ_INLINE Lane ratio_where_undefined(const Step<Lane>& step) {
  constexpr double kFirstRatio = 0.9;
  return select(step.length() == 1.0, Lane(kFirstRatio), Lane(0.5));
}

// The same where it has: the minimum of the parabola through the merit, its slope and the trial
// value (Nocedal and Wright, section 3.5).
template <class Lane>
GRADPROJ_INLINE Lane backtracking_ratio(const Step<Lane>& step, Lane trial_merit,
                                        Mask<Lane> finite) {
  constexpr double kLeastRatio = 0.1;  // the parabola is no guide so far from its data
  const Lane rise = trial_merit - step.merit();
  const Lane predicted = step.length() * step.slope();
  const Lane ratio = clamp(-0.5 * predicted / (rise - predicted), Lane(kLeastRatio), Lane(0.5));
  return select(finite && rise > predicted, ratio, ratio_where_undefined(step));
}

// Replaces a refused trial point by one `ratio` times as far, until the step is lost in rounding. A
// start has nowhere to go back to, and a probe that finds nothing leaves its point optimal.
template <class Lane>
GRADPROJ_STAGE void backtrack(Core<Lane>& core, StepControl<Lane>& control, Subproblem<Lane>& qp,
                              Mask<Lane> lanes, Lane ratio) {
  constexpr double kLostStep = 4 * kEpsilon;
  constexpr double kDampingWhenLost = 100;  // times the curvature that the step had
  const Step<Lane>& step = core.step;
  const Mask<Lane> starting = lanes && step.is(StepKind::start);
  const Mask<Lane> probing = lanes && step.is(StepKind::probe);
  core.instance.template stop<Status::evaluation_error>(starting);
  grant_optimal(core, probing);

  const Mask<Lane> searching = lanes && !starting && !probing;
  const Lane alpha = ratio * step.length();
  const Mask<Lane> lost = searching && !(alpha * step.size() > kLostStep);
  place_trial(core, searching, keep(!lost, alpha));
  // The barrier steps give up by themselves.
  abandon_direction(core, control, qp, lost && !step.is(StepKind::barrier),
                    kDampingWhenLost * step.curvature());
}

}  // namespace gradproj::kernels
