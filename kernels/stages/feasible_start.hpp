// The start of a feasible-point method: relaxation for linear rows, then the restoration phase,
// which can also prove that there is no feasible point. Iterations count from the start it finds.
#pragma once

#include "kernels/stages/review.hpp"

namespace gradproj::kernels {

// The relaxation of Motzkin and Schoenberg (1954): reflect the point in the row that it violates
// most. Reflection reaches the inside of a solid polyhedron in finitely many steps; an equality is
// projected on instead. It cannot tell an empty set, so its passes are limited. Returns the lanes
// that have moved.
template <class Lane>
GRADPROJ_STAGE Mask<Lane> relax_linear_rows(const Slot<Lane>& slot, Mask<Lane> lanes) {
  constexpr int kMaxPasses = 200;
  const int n = slot.n();
  const int first = slot.problem.linear_rows ? 0 : slot.problem.jacobian.first_shared_row;
  const Vec<Lane> d = slot[V::direction];
  const Vec<Lane> value = slot[V::value];
  const Vec<Lane> lower = slot[V::lower];
  const Vec<Lane> upper = slot[V::upper];
  fill_if(lanes, d, 0, n);

  Mask<Lane> running = lanes;
  for (int pass = 0; pass < kMaxPasses && any(running); ++pass) {
    Lane worst = 1e-12;
    Lane row = -1;
    Lane gap = 0;
    for (int i = first, k = n + first; i < slot.m(); ++i, ++k) {
      const Lane c = value[k] + row_dot(slot, i, d);
      const Lane miss = c - clamp(c, lower[k], upper[k]);
      const Mask<Lane> worse =
          running && abs(miss) > worst * slot[V::norm][k] && slot[V::norm][k] > kTiny;
      set_if(worse, worst, abs(miss) / slot[V::norm][k]);
      set_if(worse, row, Lane(i));
      set_if(worse, gap, select(abs(miss) < upper[k] - lower[k], 2.0 * miss, miss));
    }
    running = running && row >= 0.0;
    for_each_distinct(row, running, [&](int i, Mask<Lane> same) {
      Lane length = 0;
      for_each_in_row(slot, i, [&](int /*column*/, Lane a) { length = mul_add(a, a, length); });
      subtract_row_if(slot, same, d, gap / length, i);
    });
    for (int j = 0; j < n; ++j)
      set_if(running, d[j], clamp(d[j], lower[j] - value[j], upper[j] - value[j]));
  }
  const Lane size = scaled_size(slot, d);
  slot.set(lanes, S::step_size, size);
  return lanes && size > 0.0 && is_finite(size);
}

// Steps to x + d, or as far towards it as the model has a value.
template <class Lane>
GRADPROJ_STAGE void force_step(const Slot<Lane>& slot, Mask<Lane> lanes) {
  const int n = slot.n();
  fill_if(lanes, slot[V::bend], 0, n);
  fill_if(lanes, slot[V::last_multiplier].from(n), 0, slot.m());
  fill_if(lanes, slot[V::step_multiplier].from(n), 0, slot.m());
  slot.set(lanes, S::step_size, scaled_size(slot, slot[V::direction]));
  slot.set(lanes, S::step_kind, code(StepKind::forced));
  place_trial(slot, lanes, Lane(1));
}

// Lanes that it leaves in the arrived phase are feasible, and are the method's to move.
struct FeasibleStart {
  static constexpr Phase kPhase = Phase::arrived;

  template <class Lane>
  GRADPROJ_STAGE static void run(const Slot<Lane>& slot, Mask<Lane> arrived) {
    constexpr double kMaxIterations = 500;
    const Mask<Lane> active = arrived && !slot.flag(S::walking);
    if (!any(active)) return;

    const Mask<Lane> restoring = active && slot.restoring();
    if (any(restoring)) {
      adapt_step_controls(slot, restoring && slot.is(StepKind::search));
      track_progress(slot, restoring);
      // Only a feasible point ends the phase.
      slot.set(restoring, S::restoration_goal, 0);
      review_restoration(slot, restoring, slot[S::idle] >= kIdleLimit);
      const Mask<Lane> spent = slot[S::iterations] - slot[S::attempt_start] >= kMaxIterations;
      slot.stop(restoring && slot.in(Phase::arrived) && spent, Status::stalled);
      const Mask<Lane> planning = restoring && slot.in(Phase::arrived);
      choose_working_set(slot, planning);
      slot.move_to(planning, Phase::planning);
    }

    const Mask<Lane> rounded_off = slot.flag(S::restorations) && is_nearly_feasible(slot);
    Mask<Lane> outside = active && !restoring && !is_feasible(slot) && !rounded_off;
    const Mask<Lane> found = active && !restoring && !outside;
    slot.set(found, S::walking, 1);
    slot.set(found, S::iterations, 0);
    slot.set(found, S::idle, 0);
    slot.set(found, S::best_error, kInfinity);
    slot.set(found, S::step_curvature, 0);
    slot.set(found, S::step_kind, code(StepKind::start));

    if (any(outside && slot.is(StepKind::start))) {
      const Mask<Lane> relaxed = relax_linear_rows(slot, outside && slot.is(StepKind::start));
      force_step(slot, relaxed);
      outside = outside && !relaxed;
    }
    if (any(outside)) enter_restoration(slot, outside);
  }
};

}  // namespace gradproj::kernels
