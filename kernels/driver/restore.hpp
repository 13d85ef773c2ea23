// Into and out of the restoration phase (globalization/restoration.hpp).
#pragma once

#include "kernels/driver/solver_state.hpp"

namespace gradproj::kernels {

// What was learnt of one objective means nothing for the other.
template <class Lane>
GRADPROJ_INLINE void change_objective(SolverState<Lane>& s, Mask<Lane> lanes, double weight,
                                      double damping) {
  s.model.set_objective_weight(lanes, weight);
  s.control.restart(lanes, damping);
  s.merit.forget_decreases(lanes);
  s.progress.restart(lanes);
  s.bfgs.set_aside(lanes);
  s.qp.cold.raise(lanes);
  revisit(s, lanes);
}

template <class Lane>
GRADPROJ_STAGE void enter_restoration(SolverState<Lane>& s, Mask<Lane> lanes) {
  // The violation has a slope of about 1, so the first step may be a hundred units long.
  constexpr double kFirstDamping = 1e-2;
  s.merit.weigh_by_distance(lanes, s);
  const Mask<Lane> too_often = s.restoration.enter(lanes, s.merit.weighted_violation(s.model));
  change_objective(s, lanes, /*weight=*/0, kFirstDamping);
  s.instance.template stop<Status::stalled>(too_often);
}

// Decides, for restoring lanes that have a new point, whether the phase is over.
template <class Lane>
GRADPROJ_STAGE void review_restoration(SolverState<Lane>& s, Mask<Lane> lanes) {
  GRADPROJ_REQUIRE(lanes, s.model.restoring() && s.instance.in(Phase::measured));
  const Lane violation = s.merit.weighted_violation(s.model);
  const Mask<Lane> restored = lanes && s.restoration.is_over(s, s.progress, violation);
  if (any(restored)) {
    s.merit.clear_penalties(restored, s.m());
    change_objective(s, restored, /*weight=*/1, /*damping=*/0);
  }

  const Mask<Lane> left = lanes && !restored;
  if (!any(left)) return;
  const Mask<Lane> stalled = s.progress.has_stalled();
  const Mask<Lane> infeasible = is_locally_infeasible(s, s.merit.penalty(), violation, stalled);
  s.instance.template stop<Status::infeasible>(left && infeasible);
  s.instance.template stop<Status::stalled>(left && !infeasible && stalled);
}

}  // namespace gradproj::kernels
