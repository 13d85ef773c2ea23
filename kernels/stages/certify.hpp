// The verdict on a point that a feasible-point method claims. The method is Euclidean and of first
// order, so only here are the variables given their units and the Hessian evaluated. The Newton
// step is then projected by the usual stages. It is examined and never taken.
#pragma once

#include "kernels/stages/review.hpp"

namespace gradproj::kernels {

// `otherwise` is the status if the claim is refused; with Status::optimal the method then goes on.
template <class Lane>
GRADPROJ_INLINE void claim_optimum(const Slot<Lane>& slot, Mask<Lane> lanes, Status otherwise) {
  slot.set(lanes, S::status, code(otherwise));
  slot.move_to(lanes, Phase::claimed);
}

template <class Lane>
GRADPROJ_INLINE void refuse_claim(const Slot<Lane>& slot, Mask<Lane> lanes) {
  if (!any(lanes)) return;
  slot.set(lanes, S::confirming, 0);
  slot.set(lanes, S::rounding, 0);
  revisit(slot, lanes);
  slot.set(lanes, S::step_kind, code(StepKind::resumed));
  slot.move_to(lanes && slot[S::status] != code(Status::optimal), Phase::stopped);
}

// Whether the method can do no better, so that its point has the allowances for rounding.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> is_last_word(const Slot<Lane>& slot) {
  return slot[S::status] == code(Status::stalled);
}

struct CheckClaim {
  static constexpr Phase kPhase = Phase::claimed;

  template <class Lane>
  GRADPROJ_STAGE static void run(const Slot<Lane>& slot, Mask<Lane> active) {
    // The next claim must be this much better.
    constexpr double kNextClaim = 0.03;
    slot.set(active, S::claimed_error, kNextClaim * slot[S::unit_stationarity]);
    evaluate_final_hessian(slot);
    // An epigraph's variable started above f by a margin of no meaning.
    if (slot.problem.objective_row >= 0)
      set_if(active, slot[V::first_unit][slot.n() - 1], abs(slot[S::objective]));
    fit_units(slot, active);
    fill_if(active, slot[V::row_unit], 0, slot.m());
    measure_in_units(slot, active);
    // A walk along linear rows keeps the rounding of its first steps, even where it ends at 0.
    const Mask<Lane> worn = is_last_word(slot) && slot.problem.quadratic;
    measure_in_units(slot, revise_units(slot, active && !worn));

    const Mask<Lane> passed =
        active && (passes_kkt_check(slot) || (is_last_word(slot) && may_be_lost_in_rounding(slot)));
    refuse_claim(slot, active && !passed);
    slot.set(passed, S::confirming, 1);
    slot.set(passed, S::use_secant, 0);
    slot.set(passed, S::radius, 1);
    choose_working_set(slot, passed);
    slot.move_to(passed, Phase::planning);
    if (slot.problem.constant_objective) slot.stop(passed, Status::optimal);
  }
};

struct JudgeClaim {
  static constexpr Phase kPhase = Phase::projected;

  template <class Lane>
  GRADPROJ_STAGE static void run(const Slot<Lane>& slot, Mask<Lane> projected) {
    const Mask<Lane> active = projected && slot.flag(S::walking);
    if (!any(active)) return;
    const Promise<Lane> promise = examine_step(slot, active);
    const Mask<Lane> settled = (promise.nothing && passes_kkt_check_within_rounding(slot)) ||
                               (is_last_word(slot) && cannot_keep(slot, promise));
    const Mask<Lane> optimal = active && settled && !slot.flag(S::inconsistent);
    slot.stop(optimal, Status::optimal);
    refuse_claim(slot, active && !optimal);
  }
};

}  // namespace gradproj::kernels
