// Which points are optimal at sight, and which are to be confirmed by their next step.
#pragma once

#include "kernels/driver/measure.hpp"
#include "kernels/optimality/singular_edge.hpp"

namespace gradproj::kernels {

// The units are revised where progress is slow, and before a verdict that they could loosen.
template <class Lane>
GRADPROJ_INLINE void review_units(SolverState<Lane>& s, Mask<Lane> lanes) {
  Mask<Lane> due =
      lanes && (s.problem.constant_objective ? is_nearly_feasible(s) : passes_kkt_check(s));
  if (any(due)) due = due && may_be_oversized(s);
  if (any(lanes && s.progress.is_slow())) {
    const Lane plateaus = s.progress.plateau() / kShortPlateau;
    due = due ||
          (lanes && ((plateaus > 0.0 && plateaus == floor(plateaus)) || s.progress.idle() == 1.0));
  }
  if (any(due)) revise_and_measure(s, due);
}

// The lanes that no longer improve, at a point that rounding may be all that keeps from passing.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> gets_no_better(const SolverState<Lane>& s, Mask<Lane> lanes) {
  const Mask<Lane> restored =
      s.problem.constant_objective ? s.restoration.had_setback() : no_lanes<Lane>();
  if (!any(lanes && (s.progress.is_slow() || restored))) return no_lanes<Lane>();
  return lanes &&
         (((s.progress.idle() >= kIdleUntilSuspect || restored) && may_be_lost_in_rounding(s)) ||
          (s.progress.plateau() > kShortPlateau && passes_kkt_check_on_a_plateau(s)));
}

// Of the lanes that have `passed` the KKT check, stops those that have shown themselves optimal.
// Returns those, and the ones that one more step would not help.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> judge_at_sight(SolverState<Lane>& s, Mask<Lane> passed) {
  if (!any(passed)) return passed;
  const Mask<Lane> improving = s.progress.plateau() == 0.0 && s.iterate.kkt_error() > kSumRounding;
  passed = passed && (is_polished(s) || !improving);
  if (!any(passed) || s.problem.constant_objective) return passed;
  const Mask<Lane> strict = passed && arrived_at_strict_minimum(s, s.qp, s.bfgs) &&
                            !s.incumbent.is_better_than(s) && !is_saturated(s, s.qp) &&
                            !may_be_on_singular_edge(s);
  const Mask<Lane> settled = any(strict) ? next_step_is_negligible(s, s.qp, strict) : strict;
  grant_optimal(s, settled);
  // One more step of the usual kind costs less than a confirmation.
  return passed && !(strict && !settled && improving);
}

// Stops the lanes that have shown themselves optimal. Returns those, and the ones to be confirmed.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> find_candidates(SolverState<Lane>& s, Mask<Lane> lanes) {
  const Mask<Lane> passed = judge_at_sight(s, lanes && passes_kkt_check(s));
  const Mask<Lane> candidates = passed || gets_no_better(s, lanes);
  if (s.problem.constant_objective) grant_optimal(s, candidates);
  return s.second_order.worth_confirming(lanes, candidates, s, s.progress);
}

}  // namespace gradproj::kernels
