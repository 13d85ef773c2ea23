// The sizes from which both solvers choose a shift for a Hessian that is not convex.
#pragma once

#include "kernels/qp/subproblem.hpp"

namespace gradproj::kernels {

// Curvature below this is taken for rounding error.
template <class Lane>
GRADPROJ_INLINE Lane negligible_curvature(const Point<Lane>& at) {
  constexpr double kShareOfCurvature = 1e-15;  // a few roundings of the largest
  constexpr double kShareOfSlope = 1e-12;      // its step would be 1e12 units long
  const Lane slope = select(at.model.restoring(), Lane(1), at.scaling.gradient_size());
  const Lane level = kShareOfCurvature * at.scaling.curvature() + kShareOfSlope * slope;
  return select(level > kTiny, level, Lane(kShareOfSlope));
}

// The curvature with which a slope gives a step of about the radius. It vanishes at a solution, so
// a singular Hessian does not slow the end of the solve (Yamashita and Fukushima 2001).
template <class Lane>
GRADPROJ_INLINE Lane curvature_for_radius(const Point<Lane>& at, Regularization<Lane> control,
                                          Lane slope) {
  // The model of a quadratic program is exact, so only a constraint need stop its step.
  constexpr double kRadiiOfQuadraticProgram = 1e4;
  const Lane reach =
      at.problem.quadratic ? kRadiiOfQuadraticProgram * control.radius : control.radius;
  return max(slope / reach, negligible_curvature(at));
}

}  // namespace gradproj::kernels
