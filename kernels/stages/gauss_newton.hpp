// What the default method does differently for a sum of squares. Far from the solution it takes the
// steps of Levenberg and Marquardt, by leaving the residuals' own curvature out of the Hessian.
#pragma once

#include "kernels/stages/step_route.hpp"
#include "kernels/stages/verdict.hpp"

namespace gradproj::kernels {

// A step of this many units is long enough to cross into another basin.
inline constexpr double kLongStep = 0.25;

// A long Gauss-Newton step is mostly along what the data cannot yet tell, and leads out to where
// some parameter no longer matters. Damping turns it away from there, which cutting it short does
// not (More 1978). So it is found again with more damping, until it is within the radius.
template <class Lane>
GRADPROJ_INLINE void keep_to_trust_region(const Slot<Lane>& slot) {
  // Only the constraints can keep a step long under more damping than this.
  constexpr double kMostDamping = 1e6;
  const Lane excess = scaled_size(slot, slot[V::direction]) / (2 * kLongStep * slot[S::radius]);
  Mask<Lane> lanes = slot.in(Phase::projected) && !slot.flag(S::residual_weight) && excess > 1.0;
  if (!any(lanes)) return;
  const Lane descent = -dot(slot[V::gradient], slot[V::direction], slot.n());
  lanes = lanes && descent > 0.0 && slot[S::spread] > 0.0 && is_feasible(slot) &&
          !slot.restoring() && slot[S::damping] < kMostDamping * slot[S::gradient_size];
  if (!any(lanes)) return;
  // If the step lay along the least curvature, this would bring it to the radius.
  const Lane needed = slot[S::shift] + (1.5 * excess - 1.0) / slot[S::spread];
  slot.set(lanes, S::damping, max(needed, 2.0 * slot[S::shift]));
  ask_for_step(slot, lanes);
}

// Gauss-Newton steps serve while they promise much of f (Fletcher and Xu 1987), or while the going
// is hard. Newton's own then finish, however large the residuals are.
template <class Lane>
GRADPROJ_INLINE void choose_next_hessian(const Slot<Lane>& slot, Mask<Lane> lanes) {
  constexpr double kMuch = 0.2;
  constexpr double kLittle = 1e-4;
  const Mask<Lane> exact = slot.flag(S::residual_weight);
  const Lane share = -slot[S::slope] / abs(slot[S::objective] - slot[S::objective_offset]);
  const Mask<Lane> hard = (exact && slot[S::shift] > slot[S::damping]) ||
                          ((slot.flag(S::cuts) || slot.flag(S::damping)) && share > kLittle);
  const Mask<Lane> far = (share > kMuch || hard) && slot[S::step_size] >= kLittle;
  slot.set(lanes && !exact, S::modified, 1);
  slot.set_flag(lanes, S::residual_weight, !far || slot.flag(S::confirming));
  // A long step that is no Newton step has no claim to a rise in f.
  slot.set(lanes && slot.flag(S::shift) && slot[S::step_size] > kLongStep && is_feasible(slot),
           S::credit, 0);
}

}  // namespace gradproj::kernels
