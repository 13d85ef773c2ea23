// How a feasible-point method ends. It is Euclidean and of first order, so only for a point that it
// claims are the variables given their units and the Hessian evaluated. The Newton step is then
// found by the usual stages. It is examined and never taken.
#pragma once

#include "kernels/driver/measure.hpp"
#include "kernels/methods/feasible/feasible_state.hpp"
#include "kernels/termination/divergence.hpp"

namespace gradproj::kernels {

// For a method whose basis is that of its current point. Returns the lanes that go on.
template <class Lane>
GRADPROJ_STAGE Mask<Lane> claim_if_done(FeasibleState<Lane>& s, Mask<Lane> lanes) {
  using Reason = typename Claim<Lane>::Reason;
  // A linear rate takes many steps to halve the error, and each may change f by less than a bit.
  constexpr double kMostIdleSteps = 60;
  GRADPROJ_REQUIRE(lanes, s.instance.has_feasible_start());
  if (s.m() > 0) measure_with_basis_multipliers(s, s.basis, lanes);
  track_progress(s, lanes);
  const Mask<Lane> no_better =
      s.progress.idle() >= kMostIdleSteps || (s.progress.is_stuck() && s.step.length() == 0.0);
  s.claim.make(s.instance, lanes && s.claim.is_worth_making(s) && !s.step.is(StepKind::resumed),
               Reason::converged);
  s.claim.make(s.instance, lanes && s.instance.iterations() >= s.problem.max_iterations,
               Reason::out_of_iterations);
  s.claim.make(s.instance, lanes && no_better, Reason::no_progress);
  stop_if_diverged(s, lanes);
  return lanes && s.instance.in(Phase::measured);
}

template <class Lane>
GRADPROJ_INLINE void refuse_claim(FeasibleState<Lane>& s, Mask<Lane> lanes) {
  using Reason = typename Claim<Lane>::Reason;
  if (!any(lanes)) return;
  s.qp.confirming.clear(lanes);
  s.iterate.forget_rounding(lanes);
  revisit(s, lanes);
  s.step.kind.set(lanes, StepKind::resumed);
  s.instance.template stop<Status::iteration_limit>(lanes && s.claim.is(Reason::out_of_iterations));
  s.instance.template stop<Status::stalled>(lanes && s.claim.is(Reason::no_progress));
}

// The KKT check, in the variables' units.
struct CheckClaim : Stage<FeasibleState, Phase::claimed> {
  template <class Lane>
  GRADPROJ_STAGE static void run(FeasibleState<Lane>& s, Mask<Lane> active) {
    s.claim.note_heard(active, s.iterate);
    evaluate_final_hessian(s.model);
    // An epigraph's variable started above f by a margin of no meaning.
    if (s.problem.objective_row >= 0)
      s.units.set_first(active, s.n() - 1, abs(s.iterate.objective()));
    fit_units(s, active);
    s.scaling.forget_largest_norms(active, s.m());
    measure_in_units(s, s.bfgs, active);
    // A walk along linear rows keeps the rounding of its first steps, even where it ends at 0.
    revise_and_measure(s, active && !(s.claim.is_final() && s.problem.quadratic));

    const Mask<Lane> passed =
        active && (passes_kkt_check(s) || (s.claim.is_final() && may_be_lost_in_rounding(s)));
    s.claim.note_examined(active, passed);
    refuse_claim(s, active && !passed);
    s.qp.confirming.raise(passed);
    s.bfgs.set_aside(passed);
    s.control.reset_radius(passed);
    choose_working_set(s, s.qp, passed);
    s.instance.move_to(passed, Phase::active_set);
    if (s.problem.constant_objective) grant_optimal(s, passed);
  }
};

// What the Newton step promises.
struct JudgeClaim : Stage<FeasibleState, Phase::step_found> {
  template <class Lane>
  GRADPROJ_STAGE static void run(FeasibleState<Lane>& s, Mask<Lane> step_found) {
    const Mask<Lane> active = step_found && s.instance.has_feasible_start();
    if (!any(active)) return;
    s.iterate.measure_rounding(active, s.model, s.scaling);
    const PredictedReduction<Lane> predicted = predict_reduction(s, s.qp, s.bfgs, active);
    const Mask<Lane> settled = (predicted.nothing && passes_kkt_check_within_rounding(s)) ||
                               (s.claim.is_final() && is_out_of_reach(s, predicted));
    const Mask<Lane> optimal = active && settled && !s.qp.inconsistent();
    grant_optimal(s, optimal);
    refuse_claim(s, active && !optimal);
  }
};

}  // namespace gradproj::kernels
