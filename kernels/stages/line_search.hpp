// Backtracking on the l1 merit function  w f + sum mu_i violation_i  (Han 1977, Powell 1978).
#pragma once

#include "kernels/stages/penalized_face.hpp"
#include "kernels/stages/trial_point.hpp"

namespace gradproj::kernels {

template <class Lane>
struct TrialMerit {
  Lane merit;
  Lane relative_violation;  // the largest, in units of each row
  Mask<Lane> finite;
};

template <class Lane>
GRADPROJ_INLINE TrialMerit<Lane> trial_merit(const Slot<Lane>& slot) {
  const int n = slot.n();
  const Vec<Lane> c = slot[V::value].from(n);
  const Vec<Lane> lower = slot[V::lower].from(n);
  const Vec<Lane> upper = slot[V::upper].from(n);
  const Vec<Lane> penalty = slot[V::penalty];
  const Vec<Lane> unit = slot[V::row_unit];

  Lane merit = slot[S::objective_weight] * slot[S::trial_objective];
  Lane total = abs(slot[S::trial_objective]);
  Lane worst = 0;
  for (int i = 0; i < slot.m(); ++i) {
    const Lane violation = excess(c[i], lower[i], upper[i]);
    merit = mul_add(penalty[i], violation, merit);
    worst = max(worst, keep(unit[i] > 0.0, violation / unit[i]));
    total += abs(c[i]);
  }
  return {merit, worst, is_finite(total)};
}

// By how much the trial point misses the linear prediction of the held row k.
template <class Lane>
GRADPROJ_INLINE Lane miss_of_row(const Slot<Lane>& slot, int k) {
  const Lane side = select(slot[V::side][k] > 0.0, slot[V::lower][k], slot[V::upper][k]);
  return slot[V::value][k] - side + (1.0 - slot[S::step_length]) * slot[V::change][k];
}

// Each owned row of the basis moves one held row alone, so bend = -sum q_i t_i.
template <class Lane>
GRADPROJ_INLINE void bend_by_basis(const Slot<Lane>& slot, Mask<Lane> lanes) {
  const int n = slot.n();
  for (int i = 0; i < n; ++i) {
    const Lane owner = slot[V::owner][i];
    const Mask<Lane> holds_row = lanes && owner >= Lane(n);
    if (!any(holds_row)) continue;
    Lane miss = 0;
    for_each_distinct(owner, holds_row,
                      [&](int k, Mask<Lane> same) { set_if(same, miss, miss_of_row(slot, k)); });
    subtract_multiple_if(holds_row, slot[V::bend], miss / square(slot[S::step_length]),
                         slot.matrix(V::basis)[i], n);
  }
}

// The springs pull the held rows back: bend = -M^-1 sum w_i q_i a_i.
template <class Lane>
GRADPROJ_INLINE void bend_by_springs(const Slot<Lane>& slot, Mask<Lane> lanes) {
  const int n = slot.n();
  const SparseMatrix& jacobian = slot.problem.jacobian;
  const Vec<Lane> force = slot.work(1);
  const Lane rate = -1.0 / square(slot[S::step_length]);
  fill(force, 0, n);
  for (int i = 0; i < jacobian.first_shared_row; ++i) {
    const Mask<Lane> held = lanes && slot[V::side][n + i] != 0.0;
    if (!any(held)) continue;
    const Lane pull = keep(held, rate * miss_of_row(slot, n + i));
    for_each_entry(jacobian, slot[V::springs], i,
                   [&](int j, Lane a) { force[j] = mul_add(pull, a, force[j]); });
  }
  const SparseMatrices<Lane> matrices(slot);
  PenalizedFace(slot, matrices).solve(force);
  copy_if(lanes, slot[V::bend], force, n);
}

// The second-order correction (Mayne and Polak 1982). The held rows miss their linear prediction by
// alpha^2 q. The bend takes the trial point back to them, and the search goes on along that arc.
// Returns the lanes that do so.
template <class Lane>
GRADPROJ_STAGE Mask<Lane> bend_step(const Slot<Lane>& slot, Mask<Lane> lanes) {
  const int n = slot.n();
  const Lane alpha = slot[S::step_length];
  const Vec<Lane> bend = slot[V::bend];
  const Mask<Lane> pivoted = slot.flag(S::pivoted);
  if (any(lanes && pivoted)) bend_by_springs(slot, lanes && pivoted);
  if (any(lanes && !pivoted)) bend_by_basis(slot, lanes && !pivoted);
  // A correction longer than the step means that the rows are far from quadratic there.
  const Lane size = alpha * scaled_size(slot, bend);
  const Mask<Lane> useful = lanes && size > 1e-9 * slot[S::step_size] && size < slot[S::step_size];
  fill_if(lanes && !useful, bend, 0, n);
  if (any(useful)) place_trial(slot, useful, alpha);
  return useful;
}

struct LineSearch {
  static constexpr Phase kPhase = Phase::trial;

  template <class Lane>
  GRADPROJ_STAGE static void run(const Slot<Lane>& slot, Mask<Lane> trying) {
    const Mask<Lane> active = trying && slot[S::step_kind] < code(StepKind::along);
    if (!any(active)) return;
    constexpr double kArmijo = 1e-4;
    // Below this size the merit function cannot tell a good step from a bad one.
    constexpr double kBlindStep = 1e-9;

    const TrialMerit<Lane> trial = trial_merit(slot);
    const Lane alpha = slot[S::step_length];
    const Lane rise = trial.merit - slot[S::merit];
    const Lane predicted = alpha * slot[S::slope];

    // Near a solution a good Newton step may raise the merit function by about as much as it was
    // to lower it (the Maratos effect). A full step may therefore give back part of the earlier
    // decreases, as in Zhang and Hager (2004), within a limit set by what it promised.
    const Mask<Lane> full = alpha == 1.0;
    const Lane allowance = keep(full, min(slot[S::credit], -1000.0 * predicted) +
                                          1e-12 * abs(slot[S::merit]) + 4.0 * slot[S::rounding]);
    const Mask<Lane> within_cap = trial.relative_violation <= slot[S::violation_cap];
    const Mask<Lane> lowered = rise <= kArmijo * predicted + allowance && within_cap;
    const Mask<Lane> blind = full && slot[S::step_size] < kBlindStep;
    const Mask<Lane> searching = slot.is(StepKind::search);
    const Mask<Lane> probing = slot.is(StepKind::probe);
    const Mask<Lane> accept = trial.finite && ((searching && (lowered || blind)) ||
                                               (probing && within_cap && rise < slot[S::slope]) ||
                                               !(searching || probing));
    slot.set(active && accept, S::merit_drop, keep(searching, -rise));
    slot.move_to(active && accept, Phase::accepted);

    const Mask<Lane> first = slot.flag(S::may_bend);
    slot.set(active, S::may_bend, 0);
    Mask<Lane> reject = active && !accept;
    if (any(reject && first && trial.finite))
      reject = reject && !bend_step(slot, reject && first && trial.finite);
    if (!any(reject)) return;
    // The minimum of the parabola through the merit, its slope and the trial value.
    const Lane ratio = clamp(-0.5 * predicted / (rise - predicted), Lane(0.1), Lane(0.5));
    shorten_step(slot, reject,
                 select(trial.finite && rise > predicted, ratio, undefined_ratio(slot)));
  }

  // A full step into an undefined region often ends on its very edge, a bound under a logarithm or
  // a root, so most of it is kept at first.
  template <class Lane>
  GRADPROJ_INLINE static Lane undefined_ratio(const Slot<Lane>& slot) {
    return select(slot[S::step_length] == 1.0, Lane(0.9), Lane(0.5));
  }
};

}  // namespace gradproj::kernels
