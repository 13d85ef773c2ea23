// Which points of the default method are optimal at sight, and which are to be confirmed by their
// next step (stages/curvature.hpp).
#pragma once

#include "kernels/stages/curvature.hpp"

namespace gradproj::kernels {

// Units are measured again after each this many steps in which the KKT error has not halved.
inline constexpr double kSlowSteps = 4;

template <class Lane>
GRADPROJ_INLINE Mask<Lane> is_slow(const Slot<Lane>& slot) {
  return slot[S::plateau] >= kSlowSteps || slot[S::idle] > 0.0;
}

// They are also measured again before a verdict that they could loosen.
template <class Lane>
GRADPROJ_INLINE void review_units(const Slot<Lane>& slot, Mask<Lane> lanes) {
  Mask<Lane> due = lanes && (slot.problem.constant_objective ? is_nearly_feasible(slot)
                                                             : passes_kkt_check(slot));
  if (any(due)) due = due && may_be_oversized(slot);
  if (any(lanes && is_slow(slot))) {
    const Lane turns = slot[S::plateau] / kSlowSteps;
    due = due || (lanes && ((turns > 0.0 && turns == floor(turns)) || slot[S::idle] == 1.0));
  }
  if (any(due)) measure_in_units(slot, revise_units(slot, due));
}

// The lanes that no longer improve, at a point that rounding may be all that keeps from passing.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> gets_no_better(const Slot<Lane>& slot, Mask<Lane> lanes) {
  const Mask<Lane> restored =
      slot.problem.constant_objective ? slot.flag(S::restorations) : no_lanes<Lane>();
  if (!any(lanes && (is_slow(slot) || restored))) return no_lanes<Lane>();
  return lanes && (((slot[S::idle] >= 2.0 || restored) && may_be_lost_in_rounding(slot)) ||
                   (slot[S::plateau] > kSlowSteps && passes_kkt_check_on_a_plateau(slot)));
}

// Stops the lanes that have shown themselves optimal. Returns those, and the ones to be confirmed.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> find_candidates(const Slot<Lane>& slot, Mask<Lane> lanes) {
  Mask<Lane> passed = lanes && passes_kkt_check(slot);
  if (any(passed)) {
    const Lane error = max(slot[S::unit_violation], slot[S::unit_stationarity]);
    const Mask<Lane> improving = slot[S::plateau] == 0.0 && error > kSumRounding;
    passed = passed && (is_polished(slot) || !improving);
    if (any(passed) && !slot.problem.constant_objective) {
      const Mask<Lane> strict =
          passed && arrived_at_strict_minimum(slot) && !is_outdone(slot) && !is_saturated(slot);
      const Mask<Lane> settled = any(strict) ? is_surely_settled(slot, strict) : strict;
      slot.stop(settled, Status::optimal);
      // One more step of the usual kind costs less than a confirmation.
      passed = passed && !(strict && !settled && improving);
    }
  }
  Mask<Lane> candidates = passed || gets_no_better(slot, lanes);
  if (slot.problem.constant_objective) slot.stop(candidates, Status::optimal);
  if (!any(lanes && slot.flag(S::doubted))) return candidates;

  // In a narrow valley every point passes the check, and the usual steps are the way along it.
  const Mask<Lane> descending =
      slot[S::idle] == 0.0 &&
      abs(slot[S::merit_drop]) > negligible_change(slot) + slot[S::rounding];
  candidates = candidates && !(slot.flag(S::doubted) && descending) && !slot.flag(S::settling);
  slot.set(lanes, S::settling, 0);
  return candidates;
}

}  // namespace gradproj::kernels
