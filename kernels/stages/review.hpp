// After each step of the variable-metric method: learn from it, then stop, change phase or go on.
#pragma once

#include "kernels/stages/barrier.hpp"
#include "kernels/stages/candidate.hpp"
#include "kernels/stages/restoration.hpp"
#include "kernels/stages/start.hpp"
#include "kernels/stages/step_route.hpp"

namespace gradproj::kernels {

// No step goes further than this many radii, in units of the variables.
inline constexpr double kStepLimit = 10;
// This many idle steps in a row are a stall.
inline constexpr double kIdleLimit = 6;

// Adapts the damping as Levenberg and Marquardt do. A step that had to be cut to the share alpha
// asks for 1 / alpha times the curvature that it had.
template <class Lane>
GRADPROJ_INLINE void adapt_step_controls(const Slot<Lane>& slot, Mask<Lane> lanes) {
  const Lane alpha = slot[S::step_length];
  const Lane curvature = slot[S::step_curvature];
  const Lane damping = slot[S::damping];
  const Lane relaxed = select(slot.restoring(), max(0.2 * damping, Lane(1e-12)),
                              keep(damping > 0.02 * curvature, 0.2 * damping));
  const Lane raised = max(2.0 * damping, 0.3 * curvature / alpha);
  slot.set(lanes, S::damping, select(alpha == 1.0, relaxed, select(alpha < 0.3, raised, damping)));

  slot.set(lanes, S::cuts, keep(alpha < 0.3, slot[S::cuts] + 1.0));

  const Lane radius = slot[S::radius];
  const Lane distance = alpha * slot[S::step_size];
  const Mask<Lane> uncut = alpha == 1.0 || (alpha > 0.01 && distance > 0.99 * kStepLimit * radius);
  const Lane grown = select(distance > 0.5 * radius, min(3.0 * radius, Lane(1e4)), radius);
  slot.set(lanes, S::radius, select(uncut, grown, max(0.3 * radius, Lane(1))));

  // Later attempts are monotone.
  const Lane credit = max(0.85 * (slot[S::credit] + slot[S::merit_drop]), Lane(0));
  slot.set(lanes, S::credit, keep(slot[S::attempt] == 0.0, credit));
}

template <class Lane>
GRADPROJ_INLINE void track_progress(const Slot<Lane>& slot, Mask<Lane> lanes) {
  const Lane error = select(slot.restoring(), slot[S::unit_violation],
                            max(slot[S::unit_violation], slot[S::unit_stationarity]));
  const Mask<Lane> halved = error < 0.5 * slot[S::best_error];
  slot.set(lanes && halved, S::best_error, error);
  slot.set(lanes, S::plateau, keep(!halved, slot[S::plateau] + 1.0));

  const Lane noise = 1e-13 * abs(slot[S::merit]) +
                     keep(!slot.restoring(), 1e-18 * objective_unit(slot) + slot[S::rounding]);
  slot.set(lanes && !slot.flag(S::confirming), S::rounding, 0);
  const Mask<Lane> moved =
      slot[S::step_length] * slot[S::step_size] > 1e-14 && abs(slot[S::merit_drop]) > noise;
  slot.set(lanes, S::idle, keep(!halved && !moved, slot[S::idle] + 1.0));
}

template <class Lane>
GRADPROJ_INLINE void take_stock(const Slot<Lane>& slot, Mask<Lane> lanes) {
  const Mask<Lane> advanced =
      slot[S::objective] < slot[S::marked_objective] - negligible_change(slot) ||
      slot[S::unit_violation] < 0.9 * slot[S::marked_violation];
  slot.stop(lanes && !advanced, Status::stalled);
  slot.set(lanes, S::next_stock, slot[S::iterations] + kStockInterval);
  slot.set(lanes, S::marked_objective, slot[S::objective]);
  slot.set(lanes, S::marked_violation, slot[S::unit_violation]);
}

// Chooses the working set from which the next projection starts.
template <class Lane>
GRADPROJ_INLINE void choose_working_set(const Slot<Lane>& slot, Mask<Lane> lanes) {
  const Vec<Lane> side = slot[V::side];
  const Vec<Lane> lower = slot[V::lower];
  const Vec<Lane> upper = slot[V::upper];
  const Mask<Lane> confirming = slot.flag(S::confirming);
  const Mask<Lane> starting = slot.is(StepKind::start);
  const Mask<Lane> cold = slot.flag(S::cold);
  const Mask<Lane> whole =
      (slot.is(StepKind::search) && slot[S::step_length] == 1.0) || slot.is(StepKind::landing);
  const Mask<Lane> hard = !slot.restoring();
  slot.set(lanes, S::cold, 0);
  const bool all_carry_over = !any(lanes && (confirming || cold || !whole));

  for (int k = 0; k < slot.n() + slot.m(); ++k) {
    Lane next = side[k];
    if (!all_carry_over) {
      const Lane dual = slot[V::dual][k];
      const Lane pushed = select(dual > 0.0, Lane(1), keep(dual < 0.0, Lane(-1)));
      next = select(starting, pushed, keep(!cold, next));
      // After a shortened step, a constraint that was not reached is no longer a safe guess.
      const Lane value = slot[V::value][k];
      const Lane slack = select(next > 0.0, value - lower[k], upper[k] - value);
      next = keep(whole || slack <= 1e-8 * slot[V::norm][k], next);
      next = select(confirming, keep(holds_with_force(slot, k), pushed), next);
    }
    set_if(lanes, side[k], select(lower[k] == upper[k] && (hard || k < slot.n()), Lane(1), next));
  }
}

// Negative curvature across constraints that hold with almost no force calls for a large shift, and
// the steps off a saddle then stay tiny for thousands of iterations. So the last is prolonged.
template <class Lane>
GRADPROJ_STAGE void leave_saddle(const Slot<Lane>& slot, Mask<Lane> lanes) {
  lanes = lanes && is_feasible(slot) && slot[S::residual_size] < 1e-4 * slot[S::objective_range] &&
          slot[S::step_size] < 1e-4 && slot[S::step_size] > 0.0 && slot[S::merit_drop] > 0.0 &&
          slot[S::shift] > 1e-2 * slot[S::objective_range];
  if (any(lanes)) prolong_step(slot, lanes);
}

struct Review {
  static constexpr Phase kPhase = Phase::arrived;

  template <class Lane>
  GRADPROJ_STAGE static void run(const Slot<Lane>& slot, Mask<Lane> active) {
    const Mask<Lane> searched = active && slot.is(StepKind::search);
    adapt_step_controls(slot, searched);
    track_progress(slot, active);
    review_units(slot, active);
    const Mask<Lane> stalled = slot[S::idle] >= kIdleLimit;

    const Mask<Lane> restoring = active && slot.restoring();
    if (any(restoring)) review_restoration(slot, restoring, stalled);

    const Mask<Lane> candidate = find_candidates(slot, active && !restoring);
    slot.set_flag(active, S::confirming, candidate);

    const Mask<Lane> optimizing = slot.in(Phase::arrived) && !restoring;
    const Mask<Lane> diverged = optimizing && has_diverged(slot);
    if (any(diverged)) {
      slot.stop(diverged, Status::stalled);
      slot.stop(diverged && is_feasible_for_its_size(slot), Status::unbounded);
    }
    if (any(active &&
            slot[S::iterations] >= min(slot[S::next_stock], Lane(slot.problem.max_iterations)))) {
      // A candidate is judged even when the iterations are spent.
      const Lane limit = slot.problem.max_iterations + keep(candidate, Lane(1));
      slot.stop(active && !slot.in(Phase::stopped) && slot[S::iterations] >= limit,
                Status::iteration_limit);
      take_stock(slot,
                 active && !slot.in(Phase::stopped) && slot[S::iterations] >= slot[S::next_stock]);
    }
    if (slot.problem.sum_of_squares) {
      // The curvature that judges a point must be the true one.
      const Mask<Lane> inexact =
          candidate && slot.in(Phase::arrived) && !slot.flag(S::residual_weight);
      slot.set(inexact, S::residual_weight, 1);
      if (any(inexact)) revisit(slot, inexact);
    }

    // Steps that must be cut in spite of the damping, or no steps at all, point at the rows.
    const Mask<Lane> going = slot.in(Phase::arrived) && !restoring && !candidate;
    if (any(active && (slot[S::cuts] >= 2.0 || stalled)) || slot.problem.constant_objective) {
      const Mask<Lane> crawling =
          searched && slot[S::cuts] >= select(slot[S::step_length] < 1e-3, Lane(2), Lane(5));
      const bool only_equations = slot.problem.constant_objective && !slot.problem.linear_rows;
      const Mask<Lane> restore = going && ((crawling && !is_nearly_feasible(slot)) ||
                                           ((stalled || only_equations) && !is_feasible(slot)));
      if (any(restore)) enter_restoration(slot, restore);
      const Mask<Lane> unconfirmed =
          candidate && slot.in(Phase::arrived) && slot[S::idle] >= 2 * kIdleLimit;
      slot.stop((going && !restore && stalled) || unconfirmed, Status::stalled);
    }

    const Mask<Lane> creeping =
        going && slot[S::plateau] >= kLongPlateau && !slot.problem.linear_rows;
    if (any(creeping)) leave_saddle(slot, creeping && searched && slot.in(Phase::arrived));

    if (slot.problem.guess == Guess::barrier) {
      const Mask<Lane> fresh = going && slot.is(StepKind::start) && slot[S::attempt] == 0.0 &&
                               slot[S::iterations] == 0.0 && slot.in(Phase::arrived);
      if (any(fresh)) begin_barrier(slot, fresh);
    }

    const Mask<Lane> planning = slot.in(Phase::arrived);
    if (!any(planning)) return;
    choose_working_set(slot, planning);
    ask_for_step(slot, planning);
  }
};

}  // namespace gradproj::kernels
