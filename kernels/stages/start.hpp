#pragma once

#include "kernels/stages/evaluate.hpp"

namespace gradproj::kernels {

// An attempt may use all the iterations, for as long as it gets anywhere in each this many.
inline constexpr double kStockInterval = 300;

// Forgets all that an earlier instance or attempt left in the slot, and tries the trial point.
template <class Lane>
GRADPROJ_STAGE void begin_attempt(const Slot<Lane>& slot, Mask<Lane> lanes) {
  const int n = slot.n();
  const int m = slot.m();
  // The scalars from `objective` up to `attempt` start at zero, bar those set below.
  fill_if(lanes, slot.rows.from(static_cast<int>(S::objective)), 0,
          static_cast<int>(S::attempt) - static_cast<int>(S::objective));
  slot.set(lanes, S::objective, kNaN);
  slot.set(lanes, S::violation, kNaN);
  slot.set(lanes, S::stationarity, kNaN);
  slot.set(lanes, S::objective_weight, 1);
  slot.set(lanes, S::residual_weight, slot.problem.sum_of_squares ? 0 : 1);
  slot.set(lanes, S::radius, 1);
  slot.set(lanes, S::claimed_error, slot.problem.tolerance);
  slot.set(lanes, S::next_stock, slot[S::iterations] + kStockInterval);
  slot.set(lanes, S::marked_objective, kInfinity);
  slot.set(lanes, S::best_error, kInfinity);
  slot.set(lanes, S::nudged_objective, kInfinity);
  slot.set(lanes, S::step_kind, code(StepKind::start));
  slot.set(lanes, S::attempt_start, slot[S::iterations]);

  copy_if(lanes, slot[V::point], slot[V::value], n);
  fill_if(lanes, slot[V::bend], 0, n);
  fill_if(lanes, slot[V::side], 0, n + m);
  fill_if(lanes, slot[V::multiplier].from(n), 0, m);
  fill_if(lanes, slot[V::row_unit], 0, m);
  fill_if(lanes, slot[V::penalty], 0, m);
  slot.move_to(lanes, Phase::trial);
}

template <class Lane>
GRADPROJ_INLINE void begin_at_the_start(const Slot<Lane>& slot, Mask<Lane> lanes) {
  for (int j = 0; j < slot.n(); ++j) {
    set_if(lanes, slot[V::value][j],
           clamp(slot[V::start][j], slot[V::lower][j], slot[V::upper][j]) + 0.0);
  }
  begin_attempt(slot, lanes);
}

// Computes a fresh instance's bounds, sides and start from its inputs, and screens them.
struct Start {
  static constexpr Phase kPhase = Phase::fresh;

  template <class Lane>
  GRADPROJ_STAGE static void run(const Slot<Lane>& slot, Mask<Lane> active) {
    run_tape(slot, Segment::setup, Segment::setup);
    const int n = slot.n();
    const Vec<Lane> lower = slot[V::lower];
    const Vec<Lane> upper = slot[V::upper];
    const Vec<Lane> start = slot[V::start];

    Mask<Lane> invalid = slot[S::inputs_valid] == 0.0;
    for (int k = 0; k < slot.problem.input_count; ++k) {
      invalid = invalid || is_nan(slot[V::input][k]);
    }
    Mask<Lane> crossed = no_lanes<Lane>();
    for (int k = 0; k < n + slot.m(); ++k) {
      invalid = invalid || is_nan(lower[k]) || is_nan(upper[k]);
      crossed = crossed || !(upper[k] - lower[k] >= 0.0);
    }
    for (int j = 0; j < n; ++j) invalid = invalid || !is_finite(start[j]);

    slot.set(active, S::iterations, 0);
    slot.set(active, S::attempt, 0);
    slot.set(active, S::was_feasible, 0);
    slot.set(active, S::result_rank, kInfinity);
    slot.set(active, S::incumbent_objective, kInfinity);
    slot.set(active, S::domain_moves, 0);
    slot.set(active, S::mending, slot.problem.scaled ? 0 : 1);
    begin_at_the_start(slot, active);
    for (int j = 0; j < n; ++j) {
      set_if(active, slot[V::first_unit][j], abs(slot[V::value][j]));
    }
    slot.set(active, S::fresh_units, 1);

    const Mask<Lane> pointless = active && (invalid || crossed);
    if (!any(pointless)) return;
    const Vec<Lane> result = slot[V::result];
    fill_if(pointless, result, kNaN, slot.problem.result_count);
    set_if(pointless, result[static_cast<int>(ResultField::status)],
           select(invalid, Lane(code(Status::invalid_input)), Lane(code(Status::infeasible))));
    set_if(pointless, result[static_cast<int>(ResultField::iterations)], Lane(0));
    slot.move_to(pointless, Phase::finished);
  }
};

}  // namespace gradproj::kernels
