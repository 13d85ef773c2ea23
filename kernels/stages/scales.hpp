// The units in which a point is measured: of each variable, each constraint and the derivatives.
#pragma once

#include "kernels/algebra.hpp"

namespace gradproj::kernels {

// The largest second derivative in the scaled variables, summed over its row; not finite where any
// of them is not. Leaves the rows' sums in V::curvature_sum.
template <class Lane>
GRADPROJ_INLINE Lane measure_hessian(const Slot<Lane>& slot) {
  const int n = slot.n();
  const Vec<Lane> scale = slot[V::scale];
  const Vec<Lane> sums = slot[V::curvature_sum];
  if (has_full_hessian(slot.problem)) {
    Vec<Lane> row = slot[V::hessian];
    for (int i = 0; i < n; row = row.from(++i)) {
      const Lane own = scale[i];
      Lane sum = abs(row[i]) * own;
      for (int j = 0; j < i; ++j) {
        sum = mul_add(abs(row[j]), scale[j], sum);
        sums[j] = mul_add(abs(row[j]), own, sums[j]);
      }
      sums[i] = sum;
    }
  } else {
    for (int i = 0; i < n; ++i) {
      Lane sum = 0;
      for_each_entry(slot.problem.hessian, slot[V::hessian], i,
                     [&](int j, Lane h) { sum = mul_add(abs(h), scale[j], sum); });
      sums[i] = sum;
    }
  }
  Lane largest = 0;
  Lane total = 0;
  for (int i = 0; i < n; ++i) {
    largest = max(largest, sums[i] * scale[i]);
    total += sums[i];
  }
  const Mask<Lane> finite = total < 1 / kTiny;
  if (!any(!finite)) return largest;
  for (int i = 0; i < n; ++i) sums[i] = keep(is_finite(sums[i]), sums[i]);
  return select(finite, largest, Lane(kInfinity));
}

template <class Lane>
GRADPROJ_INLINE Lane measure_row(const Slot<Lane>& slot, int i) {
  const Vec<Lane> scale = slot[V::scale];
  Lane sum = 0;
  for_each_in_row(slot, i, [&](int j, Lane a) { sum = mul_add(abs(a), scale[j], sum); });
  return sum;
}

// The scale of variable j at the trial point: its size, or its unit, but no more than lies between
// its bounds.
template <class Lane>
GRADPROJ_INLINE Lane natural_scale(const Slot<Lane>& slot, int j) {
  const Lane width = slot[V::upper][j] - slot[V::lower][j];
  const Lane size = max(abs(slot[V::value][j]), slot[V::unit][j]);
  return select(width > kTiny, min(size, width), size);
}

template <class Lane>
struct Scales {
  Mask<Lane> finite;  // whether all first derivatives are
  Lane hessian;
};

// Sets each variable's scale and each constraint's norm at the trial point. What is made of shared
// matrices and the scales alone stands until a scale changes, even from one instance to the next.
// Without `in_units` every scale is 1, and the Hessian is not looked at.
template <class Lane>
GRADPROJ_INLINE Scales<Lane> measure_scales(const Slot<Lane>& slot, Mask<Lane> lanes,
                                            bool in_units) {
  const Problem& problem = slot.problem;
  const int n = slot.n();
  const Vec<Lane> g = slot[V::gradient];
  const Vec<Lane> scale = slot[V::scale];
  const Vec<Lane> inverse = slot[V::inverse_scale];
  const Vec<Lane> norm = slot[V::norm];
  const Vec<Lane> lower = slot[V::lower];
  const Vec<Lane> upper = slot[V::upper];

  Lane total = 0;
  Lane gradient_size = 0;
  bool rescaled = false;
  for (int j = 0; j < n; ++j) {
    const Lane unit = in_units ? natural_scale(slot, j) : Lane(1);
    if (any(lanes && unit != scale[j])) {
      rescaled = true;
      set_if(lanes, scale[j], unit);
      norm[j] = scale[j];
      inverse[j] = 1.0 / scale[j];
    }
    total += abs(g[j]);
    gradient_size = max(gradient_size, keep(upper[j] > lower[j], abs(g[j]) * unit));
  }
  slot.set(lanes, S::gradient_size, gradient_size);

  for (int i = 0; i < slot.m(); ++i) {
    if (rescaled || i < problem.jacobian.first_shared_row)
      set_if(lanes, norm[n + i], measure_row(slot, i));
    total += norm[n + i];
  }
  if (!in_units) return {is_finite(total), 0};
  if (rescaled || problem.hessian.first_shared_row > 0 || !problem.scaled)
    slot.set(lanes, S::measured_hessian, measure_hessian(slot));
  return {is_finite(total), slot[S::measured_hessian]};
}

}  // namespace gradproj::kernels
