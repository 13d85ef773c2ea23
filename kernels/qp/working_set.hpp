#pragma once

#include "kernels/qp/subproblem.hpp"

namespace gradproj::kernels {

template <class Lane>
GRADPROJ_INLINE void hold_equalities(const Evaluation<Lane>& model, Subproblem<Lane>& qp,
                                     Mask<Lane> lanes) {
  for (int k = 0; k < model.n() + model.m(); ++k)
    set_if(lanes, qp.side[k], keep(model.is_equality(k), Lane(1)));
}

// Chooses the working set from which the next subproblem starts. That is the last one, as far as it
// is still active. To confirm a minimum it is the strongly active constraints.
template <class Lane>
GRADPROJ_INLINE void choose_working_set(const Core<Lane>& core, Subproblem<Lane>& qp,
                                        Mask<Lane> lanes) {
  const Vec<Lane> side = qp.side();
  const ConstVec<Lane> lower = core.model.lower();
  const ConstVec<Lane> upper = core.model.upper();
  const Mask<Lane> confirming = qp.confirming();
  const Mask<Lane> starting = core.step.is(StepKind::start);
  const Mask<Lane> cold = qp.cold();
  const Mask<Lane> whole = core.step.is_full_search_step() || core.step.is(StepKind::crossover);
  const Mask<Lane> hard = !core.model.restoring();
  qp.cold.clear(lanes);
  const bool all_carry_over = !any(lanes && (confirming || cold || !whole));

  for (int k = 0; k < core.n() + core.m(); ++k) {
    Lane next = side[k];
    if (!all_carry_over) {
      const Lane dual = core.iterate.dual()[k];
      const Lane by_dual = sign_of<Lane>(dual > 0.0, dual < 0.0);
      next = select(starting, by_dual, keep(!cold, next));
      // After a shortened step, a constraint that was not reached is no longer a safe guess.
      const Lane value = core.model.value()[k];
      const Lane slack = select(next > 0.0, value - lower[k], upper[k] - value);
      next = keep(whole || slack <= kActiveSlack * core.scaling.norm()[k], next);
      next = select(confirming, keep(is_strongly_active(core, k), by_dual), next);
    }
    set_if(lanes, side[k], select(lower[k] == upper[k] && (hard || k < core.n()), Lane(1), next));
  }
}

}  // namespace gradproj::kernels
