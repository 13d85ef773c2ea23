// What a point that passes the KKT check must still show to be called a minimum.
//
// Most points arrive by a full, unmodified Newton step, which has shown it already. The others are
// confirmed: the step from them is computed once more, undamped and without the constraints that
// hold with no force. That finds negative curvature, and also a narrow valley, along which a small
// gradient still promises a decrease.
#pragma once

#include "kernels/stages/check.hpp"

namespace gradproj::kernels {

inline constexpr double kMaxNudges = 3;

// How far a nudge or a probe goes, in units of the variables.
inline constexpr double kProbeLength = 0.03;
inline constexpr double kLongNudge = 0.5;

// How much f varies around the point, but not much more than its own size.
template <class Lane>
GRADPROJ_INLINE Lane objective_span(const Slot<Lane>& slot) {
  const Lane curvature = keep(is_finite(slot[S::hessian_scale]), slot[S::hessian_scale]);
  const Lane range = max(slot[S::gradient_size], curvature);
  return clamp(objective_unit(slot), 0.01 * range, range) + kTiny;
}

template <class Lane>
GRADPROJ_INLINE Mask<Lane> holds_with_force(const Slot<Lane>& slot, int k) {
  const Lane level = 1e-7 * objective_span(slot);
  return abs(slot[V::dual][k]) * slot[V::norm][k] > level || slot[V::lower][k] == slot[V::upper][k];
}

template <class Lane>
GRADPROJ_STAGE Mask<Lane> arrived_at_strict_minimum(const Slot<Lane>& slot) {
  const Problem& problem = slot.problem;
  const bool linear_program = problem.quadratic && problem.has_hessian && problem.hessian_size == 0;
  Mask<Lane> forceful = slot.is(StepKind::search) && slot[S::step_length] == 1.0;
  const int n = slot.n();
  // Block pivoting may hold dependent rows, so only its bounds count towards a vertex.
  const Lane row_count = keep(!slot.flag(S::pivoted), Lane(1));
  Lane held = 0;
  for (int k = 0; k < n + slot.m(); ++k) {
    const Mask<Lane> in_working_set = slot[V::side][k] != 0.0;
    held += keep(in_working_set, k < n ? Lane(1) : row_count);
    if (!linear_program) forceful = forceful && (!in_working_set || holds_with_force(slot, k));
  }

  // Newton's steps shrink only by a constant factor where the Hessian tends to a singular one.
  const Mask<Lane> superlinear =
      slot[S::step_size] <= min(0.25 * slot[S::previous_step_size], Lane(1e-2));
  Mask<Lane> newton =
      !slot.flag(S::modified) && !slot.flag(S::use_secant) && (superlinear || problem.quadratic);
  // The step's Hessian weighed the curved rows by the multipliers from before it.
  for (int i = 0; i < problem.jacobian.first_shared_row && !problem.linear_rows; ++i) {
    const Lane y = slot[V::multiplier][n + i];
    newton = newton && abs(y - slot[V::last_multiplier][n + i]) <= 0.1 * abs(y);
  }
  return forceful && (held == Lane(n) || newton);
}

// A fit whose misfit a whole unit hardly changes, in some direction, has often lost sight of a
// parameter, as on the tail of a sigmoid. A long move each way may bring it back.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> is_saturated(const Slot<Lane>& slot) {
  if (!slot.problem.sum_of_squares) return no_lanes<Lane>();
  return slot[S::spread] * abs(slot[S::objective] - slot[S::objective_offset]) > 1e4;
}

// Sets V::escape to the longest free row of the basis, pointing towards 0.
template <class Lane>
GRADPROJ_INLINE void escape_along_least_curvature(const Slot<Lane>& slot, Mask<Lane> lanes) {
  const int n = slot.n();
  const Vec<Lane> escape = slot[V::escape];
  Lane longest = 0;
  for (int i = 0; i < n; ++i) {
    const Vec<Lane> row = slot.matrix(V::basis)[i];
    const Lane length = keep(slot[V::owner][i] < 0.0, scaled_square(slot, row));
    copy_if(lanes && length > longest, escape, row, n);
    longest = max(longest, length);
  }
  Lane outwards = 0;
  for (int j = 0; j < n; ++j)
    outwards += escape[j] * slot[V::point][j] * square(slot[V::inverse_scale][j]);
  for (int j = 0; j < n; ++j) set_if(lanes && outwards > 0.0, escape[j], -escape[j]);
}

// What the direction that made the face need a shift, V::escape, says of the point.
template <class Lane>
struct Escape {
  Mask<Lane> downwards;  // by more than rounding and the tolerance can explain
  Mask<Lane> blind;      // the second derivatives say nothing at all along it
  Lane curvature;        // for a unit step in the scaled variables, or 0 if rounding can explain it
};

template <class Lane>
GRADPROJ_INLINE Escape<Lane> examine_escape(const Slot<Lane>& slot) {
  const Mask<Lane> found = slot.flag(S::shift) && !slot.flag(S::use_secant);
  const DirectionalCurvature<Lane> along = curvature_along(slot, slot[V::escape]);
  const Lane length = square(scaled_size(slot, slot[V::escape]));
  const Lane unit = objective_span(slot);
  // A point that is off a valley's floor by the KKT error sees that much curvature along it.
  const Lane error = 100.0 * slot[S::residual_size] + 1e-14 * unit;
  const Mask<Lane> on_its_own_scale = along.value < -1e-7 * along.terms - error * length;
  const Mask<Lane> overall = slot[S::shift] > 1e-10 * slot[S::hessian_scale] + 1e-7 * unit;
  return {found && (on_its_own_scale || overall) && slot.problem.hessian_size > 0,
          found && along.terms <= error * length, keep(on_its_own_scale, along.value / length)};
}

// Moves a short way along the direction of negative curvature, if there is one, plus a scatter
// that points into the bounds. The usual steps then either leave a saddle or come back. That also
// settles the case in which constraints with no force block the direction, which has no cheap test.
template <class Lane>
GRADPROJ_STAGE void nudge(const Slot<Lane>& slot, Mask<Lane> lanes, Mask<Lane> has_direction,
                          Lane length) {
  const int n = slot.n();
  const Lane count = slot[S::nudges];
  const Vec<Lane> escape = slot[V::escape];
  const Mask<Lane> directed = has_direction && count < 2.0;
  const Lane along = select(count == 0.0, Lane(1), Lane(-1)) / scaled_size(slot, escape);
  const Lane spread = select(directed, 0.003 / length, select(count == 1.0, Lane(-1), Lane(1)));
  for (int j = 0; j < n; ++j) {
    const Lane x = slot[V::point][j];
    const Lane scattered = spread * scatter(j, keep(count > 1.0, count)) * slot[V::scale][j];
    const Lane inward = select(x <= slot[V::lower][j], abs(scattered),
                               select(x >= slot[V::upper][j], -abs(scattered), scattered));
    const Lane move = keep(directed, along * escape[j]) + inward;
    set_if(lanes, slot[V::direction][j], keep(!holds_with_force(slot, j), length * move));
  }
  slot.set(lanes, S::nudges, count + 1.0);
  slot.set(lanes, S::step_size, length);
  slot.set(lanes, S::step_kind, code(StepKind::forced));
  slot.set(lanes, S::best_error, kInfinity);
  slot.set(lanes, S::credit, 0);
  slot.set(lanes, S::damping, 0);
  slot.set(lanes, S::rounding, 0);
  slot.set(lanes, S::futile_steps, 0);
  place_trial(slot, lanes, Lane(1));
}

// A nudge along the direction of the step, which does not count as one.
template <class Lane>
GRADPROJ_INLINE void prolong_step(const Slot<Lane>& slot, Mask<Lane> lanes) {
  copy_if(lanes, slot[V::escape], slot[V::direction], slot.n());
  const Lane count = slot[S::nudges];
  slot.set(lanes, S::nudges, 0);
  nudge(slot, lanes, lanes, Lane(kProbeLength));
  slot.set(lanes, S::nudges, count);
}

// Whether further steps can still improve the point.
template <class Lane>
struct Outlook {
  Mask<Lane> kept;       // the step's promise is nothing, or has long been within the tolerance
  Mask<Lane> settled;    // that, or the promise cannot be kept
  Mask<Lane> wandering;  // the steps gain nothing, but have left the floor of their valley
};

template <class Lane>
GRADPROJ_INLINE Outlook<Lane> judge_promise(const Slot<Lane>& slot, Mask<Lane> lanes,
                                            const Promise<Lane>& promise, Lane negligible) {
  // Only curved rows can keep the steps going at a point that they no longer improve.
  const Mask<Lane> stuck =
      slot[S::idle] >= 3.0 || (slot[S::plateau] >= kLongPlateau && !slot.problem.linear_rows);
  const Mask<Lane> nothing = promise.nothing && passes_kkt_check_within_rounding(slot);
  const double firm = 1e-2 * slot.problem.tolerance;
  const Mask<Lane> on_the_floor = (slot[S::loose_violation] <= firm &&
                                   (slot[S::unit_stationarity] <= firm || slot[S::idle] >= 8.0)) ||
                                  slot[S::step_size] <= 1e-5;
  // A valley may go on for ever, as that of a sigmoid that can always be steeper. It is followed
  // for a long plateau after all that a step promises is within the tolerance. The gradient shows
  // more than the values do, so a few steps are taken even within their rounding.
  const Lane futility = select(promise.within_rounding, Lane(kLongPlateau / 2.5), Lane(1));
  slot.set(lanes, S::futile_steps,
           keep(promise.gain <= negligible, slot[S::futile_steps] + futility));
  const Mask<Lane> spent = slot[S::futile_steps] >= kLongPlateau;
  const Mask<Lane> ended = spent || (stuck && cannot_keep(slot, promise));
  const Mask<Lane> settled = nothing || (on_the_floor && ended);
  return {nothing || (on_the_floor && spent), settled, ended && !settled};
}

// Nudges those of the lanes that have not yet shown that they are no saddle, and returns them.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> nudge_suspects(const Slot<Lane>& slot, Mask<Lane> lanes,
                                          const Escape<Lane>& escape, Lane negligible) {
  const Mask<Lane> improved =
      lanes && slot[S::objective] < slot[S::nudged_objective] - 100.0 * negligible;
  slot.set(improved, S::nudges, 0);
  slot.set(improved, S::nudged_objective, slot[S::objective]);

  // With no curvature at all, a point may be stationary by symmetry, as 0 is for -x^4.
  const Mask<Lane> unmoved = slot[S::iterations] == slot[S::attempt_start] || slot.flag(S::nudges);
  const Mask<Lane> flat =
      (escape.blind || (slot.flag(S::shift) && unmoved)) && !slot.problem.quadratic;
  const Mask<Lane> saturated = lanes && !slot.flag(S::use_secant) && is_saturated(slot);
  if (any(saturated)) escape_along_least_curvature(slot, saturated);
  const Lane wanted =
      select(escape.downwards || flat || saturated, Lane(kMaxNudges), slot[S::use_secant]);
  const Mask<Lane> nudging = lanes && slot[S::nudges] < wanted;
  if (!any(nudging)) return nudging;
  // Far enough that the curvature lowers the objective by more than the tolerance.
  const Lane telling =
      keep(escape.downwards && escape.curvature < 0.0, sqrt(-1e3 * negligible / escape.curvature));
  const Lane length = select(saturated && slot[S::nudges] < 2.0, Lane(kLongNudge),
                             clamp(telling, Lane(kProbeLength), Lane(1e3)));
  nudge(slot, nudging, escape.downwards || saturated, length);
  return nudging;
}

// A step that promises nothing and yet is not small is creeping up to a degenerate point. That may
// be an inflection, as 0 is for x^3, so one point beyond it is tried. Curved rows do not let one
// point tell, so there the solve goes on from it. Returns the lanes that do either.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> look_beyond(const Slot<Lane>& slot, Mask<Lane> lanes, Lane negligible) {
  const Problem& problem = slot.problem;
  const Lane ratio = slot[S::step_size] / slot[S::previous_step_size];
  const Mask<Lane> slow = ratio > 0.4 && ratio < 0.95;
  // Where f fades to 0 too, the steps end far smaller, but still shrink slowly.
  const Lane small_step = select(slow, Lane(1e-14), Lane(1e-7));
  const Mask<Lane> creeping = lanes && slot[S::step_size] > small_step &&
                              slot[S::step_size] < kProbeLength && !problem.quadratic;
  if (!any(creeping)) return creeping;
  if (problem.linear_rows) {
    slot.set(creeping, S::violation_cap, kRoundingAllowance * problem.tolerance);
    slot.set(creeping, S::slope, -100.0 * negligible);
    slot.set(creeping, S::step_kind, code(StepKind::probe));
    place_trial(slot, creeping, kProbeLength / slot[S::step_size]);
    return creeping;
  }
  const Mask<Lane> pushed =
      creeping && slow && !slot.flag(S::shift) && slot[S::nudges] < kMaxNudges;
  if (any(pushed)) prolong_step(slot, pushed);
  slot.set(pushed, S::nudges, kMaxNudges);
  return pushed;
}

// Judges confirming lanes by their new step, whose merit and slope are set. Lanes that are left in
// the projected phase take that step as any other.
template <class Lane>
GRADPROJ_STAGE void confirm_minimum(const Slot<Lane>& slot, Mask<Lane> lanes) {
  const Promise<Lane> promise = examine_step(slot, lanes);
  const Lane negligible = negligible_change(slot) + 4.0 * slot[S::rounding];
  const Escape<Lane> escape = examine_escape(slot);
  const Outlook<Lane> outlook = judge_promise(slot, lanes, promise, negligible);

  const Mask<Lane> settling = lanes && outlook.wandering && !escape.downwards;
  slot.set(settling, S::settling, 1);
  abandon_direction(slot, settling, 1e-6 * slot[S::hessian_scale]);
  slot.set_flag(lanes, S::doubted, settling || (!outlook.settled && promise.gain > negligible));

  const Mask<Lane> nudged =
      nudge_suspects(slot, lanes && (escape.downwards || outlook.settled), escape, negligible);
  const Mask<Lane> done = lanes && outlook.settled && !nudged;
  const Mask<Lane> looking = look_beyond(slot, done && outlook.kept, negligible);
  slot.stop(done && !looking, Status::optimal);
}

}  // namespace gradproj::kernels
