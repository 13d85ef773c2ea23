// The restoration phase sets the objective aside and minimises sum penalty_i violation_i with the
// same stages. It ends when the linearised rows can be met again, or at a local minimum of the
// violation.
#pragma once

#include "kernels/stages/check.hpp"

namespace gradproj::kernels {

template <class Lane>
GRADPROJ_INLINE Lane row_violation(const Slot<Lane>& slot, int i) {
  const int k = slot.n() + i;
  return excess(slot[V::value][k], slot[V::lower][k], slot[V::upper][k]);
}

template <class Lane>
GRADPROJ_INLINE Lane weighted_violation(const Slot<Lane>& slot) {
  Lane sum = 0;
  for (int i = 0; i < slot.m(); ++i)
    sum = mul_add(slot[V::penalty][i], row_violation(slot, i), sum);
  return sum;
}

// The multipliers and step controls of one objective mean nothing for the other.
template <class Lane>
GRADPROJ_INLINE void change_objective_weight(const Slot<Lane>& slot, Mask<Lane> lanes,
                                             double weight) {
  slot.set(lanes, S::objective_weight, weight);
  fill_if(lanes, slot[V::multiplier].from(slot.n()), 0, slot.m());
  slot.set(lanes, S::damping, weight == 0 ? 1e-2 : 0);
  slot.set(lanes, S::cuts, 0);
  slot.set(lanes, S::credit, 0);
  slot.set(lanes, S::idle, 0);
  slot.set(lanes, S::plateau, 0);
  slot.set(lanes, S::best_error, kInfinity);
  slot.set(lanes, S::use_secant, 0);
  slot.set(lanes, S::cold, 1);
  revisit(slot, lanes);
}

template <class Lane>
GRADPROJ_STAGE void enter_restoration(const Slot<Lane>& slot, Mask<Lane> lanes) {
  constexpr double kMaxRestorations = 12;
  // A row's violation is counted in the distance that it takes to remove it.
  for (int i = 0; i < slot.m(); ++i) {
    const Lane unit = max(
        max(slot[V::norm][slot.n() + i], min(1e-2 * slot[V::row_unit][i], row_violation(slot, i))),
        1e-4 * row_violation(slot, i));
    set_if(lanes, slot[V::penalty][i], select(unit > kTiny, 1.0 / unit, Lane(1)));
  }
  // Each return goes further before it hands back, so that the two phases cannot cycle.
  const Lane count = slot[S::restorations] + 1.0;
  slot.set(lanes, S::restorations, count);
  slot.set(lanes, S::restoration_goal,
           weighted_violation(slot) * 0.1 / square(square(count * count)));
  change_objective_weight(slot, lanes, 0);
  slot.stop(lanes && count > kMaxRestorations, Status::stalled);
}

// Whether the multipliers certify a stationary point of the violation, to `tolerance`: every
// violated row pulls with its full penalty, and the pulls cancel in each variable. For linear rows
// that is Farkas's proof.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> violation_is_stationary(const Slot<Lane>& slot, Lane violation,
                                                   Lane tolerance) {
  const int n = slot.n();
  const Vec<Lane> dual = slot[V::dual];
  const Vec<Lane> allowed = slot.work(0);
  fill(allowed, 0, n);
  Lane certified = 0;
  Lane steepest = 0;
  for (int k = 0; k < n + slot.m(); ++k) {
    const Lane side = select(dual[k] > 0.0, slot[V::lower][k], slot[V::upper][k]);
    certified += keep(dual[k] != 0.0, dual[k] * (side - slot[V::value][k]));
    if (k < n) continue;
    // A multiplier that is rounding error has nothing to cancel against.
    const Lane share = select(abs(dual[k]) > 1e-11 * slot[V::penalty][k - n], tolerance, Lane(2));
    for_each_in_row(slot, k - n, [&](int j, Lane a) { allowed[j] += share * abs(dual[k] * a); });
    steepest = max(steepest, abs(dual[k]) * slot[V::row_unit][k - n]);
  }

  Mask<Lane> stationary = certified >= (1.0 - max(100.0 * tolerance, Lane(1e-6))) * violation;
  // A curved row can also be stationary on its own, when its gradient has all but vanished.
  const Lane floor = slot.problem.linear_rows ? Lane(0) : tolerance * min(violation, steepest);
  for (int j = 0; j < n; ++j) {
    stationary = stationary && abs(slot[V::residual][j]) <= allowed[j] + floor / slot[V::scale][j];
  }
  return stationary;
}

// Decides, for restoring lanes that have just arrived, whether the phase is over.
template <class Lane>
GRADPROJ_STAGE void review_restoration(const Slot<Lane>& slot, Mask<Lane> lanes,
                                       Mask<Lane> stalled) {
  const Lane violation = weighted_violation(slot);
  const Mask<Lane> rows_met = slot.is(StepKind::search) && slot[S::step_length] == 1.0 &&
                              slot[S::slope] <= -(1 - 1e-6) * slot[S::merit];
  const Mask<Lane> restored =
      is_feasible(slot) ||
      (slot[S::loose_violation] <= slot.problem.tolerance && slot.problem.linear_rows) ||
      ((stalled || slot[S::plateau] >= kLongPlateau) && is_nearly_feasible(slot)) ||
      (rows_met && violation <= slot[S::restoration_goal] && !slot.problem.constant_objective);
  if (any(lanes && restored)) {
    fill_if(lanes && restored, slot[V::penalty], 0, slot.m());
    change_objective_weight(slot, lanes && restored, 1);
  }

  const Mask<Lane> left = lanes && !restored;
  if (!any(left)) return;
  const Lane tolerance =
      slot.problem.linear_rows ? Lane(1e-11) : select(stalled, Lane(1e-4), Lane(1e-8));
  const Mask<Lane> stationary = violation_is_stationary(slot, violation, tolerance) &&
                                (!is_nearly_feasible(slot) || slot.problem.linear_rows);
  slot.stop(left && stationary, Status::infeasible);
  slot.stop(left && !stationary && stalled, Status::stalled);
}

}  // namespace gradproj::kernels
