#pragma once

#include "kernels/compiled/degenerate.hpp"
#include "kernels/driver/candidates.hpp"
#include "kernels/driver/conclude.hpp"

namespace gradproj::kernels {

// Puts the point that a short projected step has reached to the test that the stages use.
struct Verdict {
  static constexpr Course kCourse = Course::judging;
  static constexpr Course kNext[] = {Course::projecting, Course::judging, Course::finished};

  template <class Lane>
  GRADPROJ_STAGE static void run(PathState<Lane>& s, Mask<Lane> lanes) {
    evaluate_on_path(s, lanes, /*gauss_newton=*/false);
    const Mask<Lane> finite = measure_on_path(s, lanes);
    describe_last_step(s, lanes);
    const Mask<Lane> passed = lanes && finite && passes_kkt_check(s) && is_on_its_bounds(s);
    // With other units the point must be measured again.
    Mask<Lane> again = passed && may_be_oversized(s);
    if (any(again)) again = tighten_units(s, again, s.second_order.was_perturbed());
    s.progress.track(lanes && !again, s);

    s.incumbent.update(lanes, s);
    // The last step of a flat minimum has shown no more than a semidefinite Hessian.
    const Mask<Lane> measured = passed && !again;
    const Mask<Lane> not_strict = measured && (s.path.flat() || has_faint_curvature(s));
    const Mask<Lane> candidate = judge_at_sight(s, measured && !not_strict) || not_strict;
    DegenerateCheck<Lane> degenerate(
        s, candidate && s.instance.in(Phase::compiled) && !s.problem.constant_objective);
    Mask<Lane> confirmed = degenerate.judge_creeping_approach();
    if (may_end_on_flat_minimum(s.problem)) {
      const DegenerateVerdict<Lane> flat = degenerate.judge_flat_minimum();
      confirmed = confirmed || flat.optimal;
      again = again || flat.perturbed;
    }
    grant_optimal(s, s.problem.constant_objective ? candidate : confirmed);
    const Mask<Lane> optimal = lanes && s.instance.in(Phase::stopped) && s.instance.is_optimal();
    s.result.reset(lanes);
    record_attempt(s, optimal);
    s.result.credit_compiled_path(optimal);

    step_again_or_hand_over(s, lanes && !again, candidate && !degenerate.is_approaching(), finite);
    s.handover.set_course(optimal,
                          inspects_solutions(s.problem) ? Course::solved : Course::finished);
  }

 private:
  // The check allows a bound with a multiplier some slack, which only a step that holds it removes.
  template <class Lane>
  GRADPROJ_INLINE static Mask<Lane> is_on_its_bounds(const PathState<Lane>& s) {
    Mask<Lane> held = all_lanes<Lane>();
    for (int j = 0; j < s.n(); ++j) held = held && (s.qp.holds(j) || !is_strongly_active(s, j));
    return held;
  }

  // What FaceStep::take() has left out.
  template <class Lane>
  GRADPROJ_INLINE static void describe_last_step(PathState<Lane>& s, Mask<Lane> lanes) {
    // Steps of rounding errors have no rate, unless they are the end of a creeping approach.
    const Lane rounding = select(shrinks_slowly(s.step), Lane(kLeastCreep), Lane(kRoundingStep));
    s.step.previous_size.set(lanes && s.step.size() <= rounding, 1);
    s.step.kind.set(lanes, StepKind::search);
    s.step.length.set(lanes, 1);
    s.step.merit_drop.set(lanes, s.step.merit() - s.model.objective());
    s.qp.by_pivoting.raise(lanes);
    s.bfgs.set_aside(lanes);
    s.iterate.forget_rounding(lanes);
  }

  // Another step often settles a point that is in doubt, and costs less than the stages. They are
  // not given the point, since they must see the approach to it to tell an inflection.
  template <class Lane>
  GRADPROJ_INLINE static void step_again_or_hand_over(PathState<Lane>& s, Mask<Lane> lanes,
                                                      Mask<Lane> doubtful, Mask<Lane> finite) {
    // A multiplier that tends to 0 takes two more steps to stand still.
    constexpr double kMostDoubts = 3;
    constexpr double kLongestPlateau = 3;
    s.path.doubts.increment(lanes && doubtful);
    const Mask<Lane> stuck = s.path.doubts() >= kMostDoubts ||
                             s.progress.plateau() >= kLongestPlateau ||
                             s.handover.steps() >= kMostCompiledSteps;
    // Another try would forget the incumbent.
    s.handover.set_tries(lanes && is_on_try(s, Try::bold), code(Try::cautious));
    s.progress.restart(lanes && s.path.prolonging());
    s.handover.set_course(lanes, Course::projecting);
    s.handover.set_course(lanes && (stuck || !finite), Course::abandoned);
  }
};

}  // namespace gradproj::kernels
