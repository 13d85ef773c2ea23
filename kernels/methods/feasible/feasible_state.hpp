#pragma once

#include "kernels/globalization/ray_search.hpp"
#include "kernels/methods/feasible/claim.hpp"
#include "kernels/methods/feasible/ratio_test.hpp"

namespace gradproj::kernels {

// What the methods with feasible iterates have in common.
template <class Lane>
struct FeasibleState : SolverState<Lane> {
  RatioTest<Lane> ratio;
  RaySearch<Lane> search;
  Claim<Lane> claim;

  GRADPROJ_INLINE explicit FeasibleState(RowAllocator<Lane>& rows)
      : SolverState<Lane>(rows), ratio(rows), search(rows), claim(rows) {}
};

// That, and a method's own state.
template <class Lane, template <class> class Own>
struct FeasibleStateWith : FeasibleState<Lane> {
  Own<Lane> own;

  GRADPROJ_INLINE explicit FeasibleStateWith(RowAllocator<Lane>& rows)
      : FeasibleState<Lane>(rows), own(rows) {}
};

// A stage of such a method.
template <template <class> class Own, Phase kOf>
struct OwnStage : Stage<FeasibleState, kOf> {
  template <class Lane>
  using State = FeasibleStateWith<Lane, Own>;
};

// The part of a search that needs the values at the trial point.
struct SearchByValue : Stage<FeasibleState, Phase::trial> {
  template <class Lane>
  GRADPROJ_STAGE static void run(FeasibleState<Lane>& s, Mask<Lane> trying) {
    const Mask<Lane> finite = has_finite_values(s.model);
    const Lane merit = select(finite, ray_merit(s), Lane(kInfinity));
    const Mask<Lane> searching = trying && s.step.is(StepKind::on_ray);
    const Mask<Lane> settled = trying && s.step.is_past_ray_search();
    s.step.merit_drop.set(settled, s.step.merit() - merit);
    s.instance.move_to(settled, Phase::accepted);
    if (!any(searching)) return;

    // A method without second derivatives learns the objective's range only from its trials.
    const Lane distance = max(s.step.length() * s.step.size(), Lane(1));
    s.scaling.widen_objective_range(searching && finite,
                                    abs(merit - s.step.merit()) / square(distance));
    s.search.take_value(s, searching, merit, finite);
  }
};

// The part that needs the derivatives there.
struct SearchBySlope : Stage<FeasibleState, Phase::accepted> {
  template <class Lane>
  GRADPROJ_STAGE static void run(FeasibleState<Lane>& s, Mask<Lane> accepted) {
    const Mask<Lane> lanes = accepted && s.step.is(StepKind::on_ray);
    if (!any(lanes)) return;
    Scratch<Lane> scratch(s.workspace);
    const Vec<Lane> gradient = scratch.vector();
    lagrangian_gradient(s.model, lanes, s.step.multiplier(), gradient);
    s.search.take_slope(s, lanes, ray_merit(s), dot(gradient, s.step.direction(), s.n()));
  }
};

}  // namespace gradproj::kernels
