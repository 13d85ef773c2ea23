// Acts on the second-order check (optimality/second_order_check.hpp).
#pragma once

#include "kernels/driver/solver_state.hpp"
#include "kernels/globalization/backtracking.hpp"
#include "kernels/optimality/singular_edge.hpp"

namespace gradproj::kernels {

// A perturbation goes far enough to lower the objective by this many negligible changes.
inline constexpr double kTellingGain = 1e3;
static_assert(kTellingGain > 2 * kClearGain, "a step of length t gains only curvature t^2 / 2");

// Moves the point by the step's direction, and begins afresh from there.
template <class Lane>
GRADPROJ_INLINE void force_step(SolverState<Lane>& s, Mask<Lane> lanes, Lane length) {
  s.step.size.set(lanes, length);
  s.step.kind.set(lanes, StepKind::forced);
  s.progress.forget_best_error(lanes);
  s.merit.forget_decreases(lanes);
  s.control.set_damping(lanes, 0);
  s.iterate.forget_rounding(lanes);
  s.second_order.forget_futile_steps(lanes);
  place_trial(s, lanes, Lane(1));
}

// Takes perturbation number `count`, along `way` in the lanes `has_way`.
template <class Lane>
GRADPROJ_STAGE void perturb(SolverState<Lane>& s, Mask<Lane> lanes, Lane count, Mask<Lane> has_way,
                            ConstVec<Lane> way, Lane length) {
  aim_perturbation(s, lanes, count, has_way, way, length, s.step.direction());
  force_step(s, lanes, length);
}

// A perturbation along the direction of the step, which does not count as one.
template <class Lane>
GRADPROJ_INLINE void prolong_step(SolverState<Lane>& s, Mask<Lane> lanes) {
  perturb(s, lanes, Lane(0), lanes, s.step.direction(), Lane(kProbeLength));
}

// Perturbs those of the lanes that have not yet shown that they are no saddle, and returns them.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> perturb_possible_saddles(SolverState<Lane>& s, Mask<Lane> lanes,
                                                    const NegativeCurvature<Lane>& curvature,
                                                    Lane negligible) {
  constexpr double kLongest = 1e3;
  constexpr double kOffSaturation = 0.5;
  SecondOrderCheck<Lane>& check = s.second_order;
  // With no curvature at all, a point may be stationary by symmetry, as 0 is for -x^4.
  const Mask<Lane> unmoved =
      s.instance.iterations() == s.instance.iterations_before_attempt() || check.was_perturbed();
  const Mask<Lane> flat =
      (curvature.blind || (s.qp.is_shifted() && unmoved)) && !s.problem.quadratic;
  const Mask<Lane> saturated = lanes && !s.bfgs.in_use() && is_saturated(s, s.qp);
  // An estimate of the Hessian cannot show a saddle, so it always gets one.
  const Mask<Lane> perturbing =
      lanes && (((curvature.found || flat || saturated) && check.may_be_perturbed()) ||
                (s.bfgs.in_use() && !check.was_perturbed()));
  if (!any(perturbing)) return perturbing;
  const Lane telling = keep(curvature.found && curvature.value < 0.0,
                            sqrt(-kTellingGain * negligible / curvature.value));
  const Lane length = select(saturated && check.perturbations() < 2.0, Lane(kOffSaturation),
                             clamp(telling, Lane(kProbeLength), Lane(kLongest)));
  Scratch<Lane> scratch(s.workspace);
  const Vec<Lane> way = scratch.vector();
  copy_if(perturbing, way, s.qp.negative_curvature(), s.n());
  if (any(saturated)) find_least_curvature(s, s.basis, saturated, way);
  perturb(s, perturbing, check.perturbations(), curvature.found || saturated, way, length);
  check.count_perturbation(perturbing);
  return perturbing;
}

// Moves those of the lanes that are on a singular edge off it, and returns them.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> leave_singular_edges(SolverState<Lane>& s, Mask<Lane> lanes,
                                                Lane negligible) {
  Scratch<Lane> scratch(s.workspace);
  const Vec<Lane> move = scratch.vector();
  lanes = aim_off_singular_edge(s, lanes && s.second_order.may_be_perturbed(),
                                kTellingGain * negligible, move);
  if (!any(lanes)) return lanes;
  copy_if(lanes, s.step.direction(), move, s.n());
  force_step(s, lanes, Lane(kProbeLength));
  s.second_order.count_perturbation(lanes);
  return lanes;
}

// A step that promises nothing and yet is not small is creeping up to a degenerate point. That may
// be an inflection, as 0 is for x^3, so one point beyond it is tried. Curved rows do not let one
// point tell, so there the solve goes on from it. Returns the lanes that do either.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> look_beyond(SolverState<Lane>& s, Mask<Lane> lanes, Lane negligible) {
  // Where f fades to 0 too, the steps end far smaller, but still shrink slowly.
  constexpr double kSmallStep = 1e-7;
  const Problem& problem = s.problem;
  const Lane size = s.step.size();
  const Mask<Lane> slow = shrinks_slowly(s.step);
  const Mask<Lane> creeping = lanes && size > select(slow, Lane(kLeastCreep), Lane(kSmallStep)) &&
                              size < kProbeLength && !problem.quadratic;
  if (!any(creeping)) return creeping;
  if (problem.linear_rows) {
    s.merit.set_probe_test(creeping, -kClearGain * negligible,
                           kRoundingAllowance * problem.tolerance);
    s.step.kind.set(creeping, StepKind::probe);
    place_trial(s, creeping, kProbeLength / size);
    return creeping;
  }
  const Mask<Lane> pushed =
      creeping && slow && !s.qp.is_shifted() && s.second_order.may_be_perturbed();
  if (any(pushed)) prolong_step(s, pushed);
  s.second_order.end_perturbations(pushed);
  return pushed;
}

// Judges confirming lanes by their new step, whose merit and slope are set. Lanes that stay in
// their phase take that step as any other.
template <class Lane>
GRADPROJ_STAGE void confirm_minimum(SolverState<Lane>& s, Mask<Lane> lanes) {
  // This share of the largest curvature holds the step still along a valley.
  constexpr double kSettlingDamping = 1e-6;
  GRADPROJ_REQUIRE(lanes, !s.qp.by_pivoting());
  s.iterate.measure_rounding(lanes, s.model, s.scaling);
  const PredictedReduction<Lane> predicted = predict_reduction(s, s.qp, s.bfgs, lanes);
  const Lane negligible = negligible_change(s) + kRoundingsInAChange * s.iterate.rounding();
  const NegativeCurvature<Lane> curvature = examine_negative_curvature(s, s.qp, s.bfgs);
  const Outlook<Lane> outlook = s.second_order.judge(lanes, s, s.progress, predicted, negligible);

  const Mask<Lane> settling = lanes && outlook.wandering && !curvature.found;
  s.second_order.note_doubt(lanes, settling, !outlook.settled && predicted.gain > negligible);
  abandon_direction(s, s.control, s.qp, settling, kSettlingDamping * s.scaling.curvature());

  const Mask<Lane> examined = lanes && (curvature.found || outlook.settled);
  s.second_order.restart_if_improved(examined, s.iterate.objective(), negligible);
  const Mask<Lane> moved = leave_singular_edges(s, examined, negligible);
  const Mask<Lane> perturbed =
      perturb_possible_saddles(s, examined && !moved, curvature, negligible);
  const Mask<Lane> done = lanes && outlook.settled && !moved && !perturbed;
  const Mask<Lane> looking = look_beyond(s, done && outlook.exhausted, negligible);
  grant_optimal(s, done && !looking);
}

}  // namespace gradproj::kernels
