#pragma once

#include "kernels/compiled/projected_round.hpp"
#include "kernels/driver/candidates.hpp"
#include "kernels/driver/conclude.hpp"

namespace gradproj::kernels {


// Puts the point that a short projected step has reached to the test that the stages use. Only a
// point that is optimal at sight ends here. One that needs confirming is handed over.
struct Verdict {
  static constexpr Course kCourse = Course::judging;
  static constexpr Course kNext[] = {Course::projecting, Course::judging, Course::finished, Course::solved, Course::near, Course::abandoned};

  template <class Lane>
  GRADPROJ_STAGE static void run(PathState<Lane>& s, Mask<Lane> lanes) {
    evaluate_on_path(s, lanes, false);
    const DerivativeSizes<Lane> sizes = s.scaling.measure(lanes, s.model, s.units, true);
    measure_on_path(s, lanes, sizes.hessian);
    describe_last_step(s, lanes);
    const Mask<Lane> sound = sizes.finite && is_finite(sizes.hessian) && has_finite_values(s.model);
    const Mask<Lane> passed = lanes && sound && passes_kkt_check(s);
    // With other units the point must be measured again.
    Mask<Lane> revised = passed && may_be_oversized(s);
    if (any(revised)) revised = tighten_units(s, revised, no_lanes<Lane>());
    s.progress.track(lanes && !revised, s);
    const Mask<Lane> candidate = judge_at_sight(s, passed && !revised);
    const Mask<Lane> optimal = lanes && s.instance.in(Phase::stopped) && s.instance.is_optimal();
    s.result.reset(lanes);
    record_attempt(s, optimal);
    s.result.credit_compiled_path(optimal);

    s.handover.set_course(lanes, Course::projecting);
    hand_over_point(s, lanes && ((candidate && (s.qp.modified() || s.path.spare2() > 0.0)) || !sound || s.progress.plateau() >= 2.0 ||
                                 s.handover.steps() >= kMostCompiledSteps));
    s.path.spare2.set(lanes && candidate, 1);
    s.handover.set_course(revised, Course::judging);
    s.handover.set_course(optimal, inspects_solutions(s.problem) ? Course::solved : Course::finished);
  }

 private:
  template <class Lane>
  GRADPROJ_INLINE static void describe_last_step(PathState<Lane>& s, Mask<Lane> lanes) {
    s.step.kind.set(lanes, StepKind::search);
    s.step.length.set(lanes, 1);
    s.step.merit_drop.set(lanes, s.step.merit() - s.model.objective());
    s.qp.by_pivoting.raise(lanes);
    s.bfgs.set_aside(lanes);
    s.iterate.forget_rounding(lanes);
  }
};

}  // namespace gradproj::kernels
