// What Newton's steps do differently for a sum of squares. Far from the solution they are those of
// Levenberg and Marquardt, which leave the residuals' own curvature out of the Hessian.
#pragma once

#include "kernels/driver/solve_subproblem.hpp"

namespace gradproj::kernels {

// A step of this many units is long enough to cross into another basin.
inline constexpr double kLongStep = 0.25;

// A long Gauss-Newton step is mostly along what the data cannot yet tell, and leads out to where
// some parameter no longer matters. Damping turns it away from there, which cutting it short does
// not (More 1978). So it is found again with more damping, until it is within the radius.
template <class Lane>
GRADPROJ_INLINE void keep_to_trust_region(SolverState<Lane>& s, Mask<Lane> lanes) {
  // Only the constraints can keep a step long under more damping than this, beside the gradient.
  constexpr double kMostDamping = 1e6;
  constexpr double kMargin = 1.5;  // aims inside the radius, so that one try is mostly enough
  const Lane excess = s.scaling.size_of(s.step.direction()) / (2 * kLongStep * s.control.radius());
  lanes = lanes && !s.model.has_residual_curvature() && excess > 1.0;
  if (!any(lanes)) return;
  const Lane descent = -dot(s.model.gradient(), s.step.direction(), s.n());
  lanes = lanes && descent > 0.0 && s.qp.inverse_trace() > 0.0 && is_feasible(s) &&
          !s.model.restoring() && s.control.damping() < kMostDamping * s.scaling.gradient_size();
  if (!any(lanes)) return;
  // If the step lay along the least curvature, this would bring it to the radius.
  const Lane needed = s.qp.shift() + (kMargin * excess - 1.0) / s.qp.inverse_trace();
  s.control.set_damping(lanes, max(needed, 2.0 * s.qp.shift()));
  choose_qp_solver(s, lanes);
}

// Gauss-Newton steps serve while they promise much of f (Fletcher and Xu 1987), or while the going
// is hard. Newton's own then finish, however large the residuals are.
template <class Lane>
GRADPROJ_INLINE void choose_newton_or_gauss_newton(SolverState<Lane>& s, Mask<Lane> lanes) {
  constexpr double kMuch = 0.2;     // their share of f
  constexpr double kLittle = 1e-4;  // of f, or of a unit
  const Mask<Lane> exact = s.model.has_residual_curvature();
  const Lane share = -s.step.slope() / abs(s.iterate.objective() - s.model.objective_offset());
  const Mask<Lane> hard =
      (exact && s.qp.shift() > s.control.damping()) ||
      ((s.control.cuts() > 0.0 || s.control.damping() > 0.0) && share > kLittle);
  const Mask<Lane> far = (share > kMuch || hard) && s.step.size() >= kLittle;
  s.qp.modified.raise(lanes && !exact);
  s.model.set_residual_curvature(lanes, !far || s.qp.confirming());
  // A long step that is no Newton step has no claim to a rise in f.
  s.merit.forget_decreases(lanes && s.qp.is_shifted() && s.step.size() > kLongStep &&
                           is_feasible(s));
}

}  // namespace gradproj::kernels
