// A quadratic program can be unbounded along a line on which its curvature cancels. Following that
// line cannot show it, since far out the cancellation is lost in rounding. So the line is tested.
#pragma once

#include "kernels/qp/active_set/null_space_basis.hpp"

namespace gradproj::kernels {

// Inverse iteration from the step, with the shifted Hessian on the face. What survives is the part
// of the step that has no curvature.
template <class Lane>
GRADPROJ_INLINE void isolate_flat_part(const Point<Lane>& at, const NullSpaceBasis<Lane>& basis,
                                       ConstVec<Lane> direction, Mask<Lane> lanes, Vec<Lane> ray) {
  constexpr int kPasses = 6;        // each gains the ratio of the shift to the next curvature
  constexpr double kNoise = 1e-14;  // beside the largest entry
  const int n = at.n();
  const ConstVec<Lane> scale = at.scaling.scale();
  Scratch<Lane> scratch(at.workspace);
  const Vec<Lane> components = scratch.vector();
  const Vec<Lane> next = scratch.vector();
  for (int j = 0; j < n; ++j) ray[j] = direction[j];
  for (int pass = 0; pass < kPasses; ++pass) {
    for (int j = 0; j < n; ++j) ray[j] = ray[j] / square(scale[j]);
    multiply(basis.rows(), ray, components);
    project_on_face(basis.rows(), basis.owners(), lanes, components, next);
    const Lane size = at.scaling.size_of(next);
    for (int j = 0; j < n; ++j) {
      const Lane entry = next[j] / size;
      ray[j] = keep(abs(entry) > kNoise * scale[j], entry);
    }
  }
}

// The lanes, of those at a feasible point, in which the step contains a feasible ray along which
// the objective falls for ever.
template <class Lane>
GRADPROJ_STAGE Mask<Lane> has_unbounded_ray(const Point<Lane>& at,
                                            const NullSpaceBasis<Lane>& basis,
                                            ConstVec<Lane> direction, Mask<Lane> lanes) {
  // Each sum is judged against the size of its own terms. The slope also has the error of the ray,
  // times the curvature.
  constexpr double kCancelledCurvature = 4 * kEpsilon;  // for each variable
  constexpr double kCancelledSlope = 1e-9;
  constexpr double kSlopeFromCurvature = 1e-13;
  constexpr double kCancelledRow = 1e-12;
  const int n = at.n();
  const Evaluation<Lane>& model = at.model;
  Scratch<Lane> scratch(at.workspace);
  const Vec<Lane> ray = scratch.vector();
  isolate_flat_part(at, basis, direction, lanes, ray);

  const DirectionalCurvature<Lane> curvature = curvature_along(model, ray);
  Lane slope = 0;
  Lane slope_terms = 0;
  for (int j = 0; j < n; ++j) {
    slope = mul_add(model.gradient()[j], ray[j], slope);
    slope_terms += abs(model.gradient()[j] * ray[j]);
  }
  Mask<Lane> unbounded =
      lanes && curvature.value <= kCancelledCurvature * Lane(n) * curvature.terms &&
      slope < -kCancelledSlope * slope_terms - kSlopeFromCurvature * at.scaling.curvature();

  for (int k = 0; k < n + at.m() && any(unbounded); ++k) {
    Lane rate = k < n ? ray[k] : Lane(0);
    Lane terms = 0;
    if (k >= n) {
      for_each_in_row(model, k - n, [&](int j, Lane a) {
        rate = mul_add(a, ray[j], rate);
        terms += abs(a * ray[j]);
      });
    }
    unbounded =
        unbounded && (abs(rate) <= kCancelledRow * terms || !is_finite(model.side(k, rate < 0.0)));
  }
  return unbounded;
}

}  // namespace gradproj::kernels
