// Turns the subproblem's solution into a line search: the merit function, its slope, the first
// trial.
#pragma once

#include "kernels/driver/confirm.hpp"
#include "kernels/driver/gauss_newton.hpp"
#include "kernels/driver/restore.hpp"
#include "kernels/qp/active_set/unbounded_ray.hpp"

namespace gradproj::kernels {

struct BeginLineSearch : Stage<SolverState, Phase::step_found> {
  template <class Lane>
  GRADPROJ_STAGE static void run(SolverState<Lane>& s, Mask<Lane> active) {
    const Problem& problem = s.problem;
    // Each part below may take lanes out of the phase.
    const auto remaining = [&] { return s.instance.in(Phase::step_found); };
    const Lane squared_length = s.scaling.square_of(s.step.direction());
    const Mask<Lane> failed = active && (s.qp.inconsistent() || !is_finite(squared_length));
    if (any(failed)) recover_from_failed_subproblem(s, failed);
    if (any(s.progress.is_on_long_plateau()) && !problem.linear_rows)
      try_basis_multipliers(s, active && !failed);
    if (problem.quadratic) stop_if_unbounded(s, remaining(), squared_length);
    if (problem.sum_of_squares) keep_to_trust_region(s, remaining());

    const Mask<Lane> lanes = remaining();
    const Descent<Lane> descent = set_merit_and_slope(s, lanes, squared_length);
    const Mask<Lane> confirming = lanes && s.qp.confirming();
    if (any(confirming)) confirm_minimum(s, confirming);
    refuse_unsound_directions(s, descent);

    const Mask<Lane> stepping = remaining();
    if (problem.sum_of_squares) choose_newton_or_gauss_newton(s, stepping && !s.model.restoring());
    s.bfgs.remember_gradient(stepping, s);
    place_first_trial(s, stepping, descent.size);
  }

 private:
  // Beside the sizes of the violation and of the objective, whichever is being minimised.
  static constexpr double kDampingAfterFailure = 1e-4;

  template <class Lane>
  struct Descent {
    Lane size;
    Lane slope;
    Lane violation;
    Mask<Lane> uphill;  // whatever the penalties
  };

  template <class Lane>
  GRADPROJ_STAGE static void recover_from_failed_subproblem(SolverState<Lane>& s,
                                                            Mask<Lane> lanes) {
    // Degenerate rows can defeat the solver at a point that has already passed the check.
    const Mask<Lane> confirming = lanes && s.qp.confirming();
    grant_optimal(s, confirming && s.progress.is_stuck() && passes_kkt_check_within_rounding(s));
    const Mask<Lane> restoring = s.model.restoring();
    const Mask<Lane> restore =
        lanes && !confirming && !restoring && s.iterate.loose_violation() > s.problem.tolerance;
    const Mask<Lane> retry = lanes && !restore && s.instance.in(Phase::step_found);
    abandon_direction(
        s, s.control, s.qp, retry,
        kDampingAfterFailure * select(restoring, Lane(1), s.scaling.objective_range()));
    if (any(restore)) enter_restoration(s, restore);
  }

  // Where the normals become dependent at the solution, the multipliers grow without bound and
  // those of the last step always lag. A point that passes with the basis's own is looked at again.
  template <class Lane>
  GRADPROJ_INLINE static void try_basis_multipliers(SolverState<Lane>& s, Mask<Lane> lanes) {
    static_assert(kPivotingPlateau <= kLongPlateau,
                  "on a long plateau the step must come with a basis");
    lanes = lanes && s.progress.is_on_long_plateau() && is_nearly_feasible(s) &&
            !s.model.restoring() && !s.qp.confirming() && !s.second_order.is_doubted() &&
            !s.step.is(StepKind::forced);
    if (!any(lanes)) return;
    GRADPROJ_REQUIRE(lanes, !s.qp.by_pivoting());
    measure_with_basis_multipliers(s, s.basis, lanes);
    const Mask<Lane> close = lanes && passes_kkt_check_on_a_plateau(s);
    if (any(close)) revisit(s, close);
  }

  template <class Lane>
  GRADPROJ_INLINE static void stop_if_unbounded(SolverState<Lane>& s, Mask<Lane> lanes,
                                                Lane squared_length) {
    // A step of a hundred units, which only the shift has kept finite.
    constexpr double kLongSquare = 1e4;
    lanes = lanes && s.qp.modified() && squared_length > kLongSquare && s.instance.was_feasible() &&
            !s.model.restoring() && !s.bfgs.in_use();
    if (!any(lanes)) return;
    GRADPROJ_REQUIRE(lanes, !s.qp.by_pivoting());
    s.instance.template stop<Status::unbounded>(
        has_unbounded_ray(s, s.basis, s.step.direction(), lanes));
  }

  template <class Lane>
  GRADPROJ_INLINE static Descent<Lane> set_merit_and_slope(SolverState<Lane>& s, Mask<Lane> lanes,
                                                           Lane squared_length) {
    const int n = s.n();
    Step<Lane>& step = s.step;
    const Mask<Lane> restoring = s.model.restoring();
    const Lane size = s.scaling.size_of(step.direction());
    fill_if(lanes, step.correction(), 0, n);
    step.previous_size.set(lanes, step.size());
    step.size.set(lanes, size);
    copy_if(lanes, step.last_multiplier().from(n), s.model.multiplier().from(n), s.m());

    s.merit.update_penalties(lanes && !restoring, s);
    Lane violation = s.merit.weighted_violation(s.model);
    const Lane rise = s.model.objective_weight() * dot(s.model.gradient(), step.direction(), n);
    const Mask<Lane> rising = lanes && 2.0 * rise > violation;
    const Mask<Lane> uphill =
        any(rising) ? s.merit.outweigh_rise(rising, s, rise, violation) : rising;
    Lane slope = min(rise - violation, Lane(0));
    if (any(lanes && restoring))
      slope += keep(restoring, s.merit.predicted_violation(s.model, s.qp));
    step.merit.set(lanes, s.model.objective_weight() * s.iterate.objective() + violation);
    step.slope.set(lanes, slope);
    step.curvature.set(lanes, keep(squared_length > kTiny, abs(slope) / squared_length));
    s.merit.cap_violation(lanes, s, s.restoration.setbacks());
    return {size, slope, violation, uphill};
  }

  template <class Lane>
  GRADPROJ_INLINE static void refuse_unsound_directions(SolverState<Lane>& s,
                                                        const Descent<Lane>& descent) {
    constexpr double kShortStep = 1e-7;   // whose slope may be all rounding
    constexpr double kSlopeNoise = 1e-8;  // beside the violation
    const auto abandon = [&](Mask<Lane> lanes, Lane damping) {
      abandon_direction(s, s.control, s.qp, lanes && s.instance.in(Phase::step_found), damping);
    };
    const Mask<Lane> progressing = s.progress.idle() == 0.0;
    // A working set that was guessed wrong can lead uphill where the Hessian is not convex.
    abandon(descent.uphill && descent.size > kShortStep && progressing, 0);
    // Nothing limits the step of a quadratic program, so a pivot that is rounding error would throw
    // the point out to where no curvature can be told from none.
    if (s.problem.quadratic)
      abandon(descent.size > kWildStep && !s.qp.is_shifted() && !s.model.restoring() && progressing,
              s.qp.flat_curvature());
    // Only rounding can make a restoring step predict a rise.
    abandon(descent.slope > kSlopeNoise * descent.violation && descent.size > kShortStep,
            kDampingAfterFailure);
  }

  template <class Lane>
  GRADPROJ_INLINE static void place_first_trial(SolverState<Lane>& s, Mask<Lane> lanes, Lane size) {
    s.step.kind.set(lanes, StepKind::search);
    if (s.problem.linear_rows) {
      // A full step meets linear rows for good, so once one has been refused the next is not.
      s.step.kind.set(
          lanes && s.control.cuts() > 0.0 && !s.instance.was_feasible() && !s.model.restoring(),
          StepKind::forced);
    } else {
      s.correction.offer(lanes);
    }
    const Lane limit = s.problem.quadratic ? Lane(kInfinity)
                                           : StepControl<Lane>::kRadiiPerStep * s.control.radius();
    place_trial(s, lanes, select(size > limit, limit / size, Lane(1)));
  }
};

}  // namespace gradproj::kernels
