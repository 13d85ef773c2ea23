// A quadratic program can be unbounded along a line on which its curvature cancels. Following that
// line cannot show it, since far out the cancellation is lost in rounding. So the line is tested.
#pragma once

#include "kernels/stages/basis.hpp"
#include "kernels/stages/curvature.hpp"

namespace gradproj::kernels {

// Inverse iteration from the step, with the shifted metric on the face. What survives is the part
// of the step that has no curvature.
template <class Lane>
GRADPROJ_INLINE void isolate_flat_part(const Slot<Lane>& slot, Mask<Lane> lanes, Vec<Lane> ray) {
  const Basis<Lane> basis(slot);
  const int n = basis.n;
  const Vec<Lane> scale = slot[V::scale];
  for (int j = 0; j < n; ++j) ray[j] = slot[V::direction][j];
  for (int pass = 0; pass < 6; ++pass) {
    for (int j = 0; j < n; ++j) ray[j] = ray[j] / square(scale[j]);
    multiply(basis.t, ray, basis.v);
    project_on_face(basis, lanes);
    const Lane size = scaled_size(slot, basis.z);
    for (int j = 0; j < n; ++j) {
      const Lane entry = basis.z[j] / size;
      ray[j] = keep(abs(entry) > 1e-14 * scale[j], entry);
    }
  }
}

// The lanes, of those at a feasible point, in which the step contains a feasible ray along which
// the objective falls for ever. Each sum is judged against the size of its own terms.
template <class Lane>
GRADPROJ_STAGE Mask<Lane> recedes_without_end(const Slot<Lane>& slot, Mask<Lane> lanes) {
  constexpr double kCancelled = 1e-12;
  const int n = slot.n();
  const Vec<Lane> ray = slot.work(4);
  isolate_flat_part(slot, lanes, ray);

  const DirectionalCurvature<Lane> curvature = curvature_along(slot, ray);
  Lane slope = 0;
  Lane slope_terms = 0;
  for (int j = 0; j < n; ++j) {
    slope = mul_add(slot[V::gradient][j], ray[j], slope);
    slope_terms += abs(slot[V::gradient][j] * ray[j]);
  }
  Mask<Lane> recedes = lanes && curvature.value <= 4 * kEpsilon * Lane(n) * curvature.terms &&
                       slope < -1e-9 * slope_terms - 1e-13 * slot[S::hessian_scale];

  for (int k = 0; k < n + slot.m() && any(recedes); ++k) {
    Lane rate = k < n ? ray[k] : Lane(0);
    Lane terms = 0;
    if (k >= n) {
      for_each_in_row(slot, k - n, [&](int j, Lane a) {
        rate = mul_add(a, ray[j], rate);
        terms += abs(a * ray[j]);
      });
    }
    const Lane side = select(rate < 0.0, slot[V::lower][k], slot[V::upper][k]);
    recedes = recedes && (abs(rate) <= kCancelled * terms || !is_finite(side));
  }
  return recedes;
}

}  // namespace gradproj::kernels
