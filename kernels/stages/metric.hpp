// The metric B of the projection, in the variables x / scale:
//
//   B = C + shift I + sum stiffness_k a_k a_k'
//
// C is the exact Hessian of the Lagrangian, or its BFGS estimate where the Hessian is too costly
// or not finite. The Gram-Schmidt stage chooses the shift, and the projection the stiffnesses.
#pragma once

#include "kernels/algebra.hpp"

namespace gradproj::kernels {

// product = C vector.
template <class Lane>
GRADPROJ_STAGE void curvature_times(const Slot<Lane>& slot, Mask<Lane> lanes, Vec<Lane> vector,
                                    Vec<Lane> product) {
  const int n = slot.n();
  // A shared Hessian is the objective's alone, and has not been multiplied by its weight.
  const Mask<Lane> applies =
      (!slot.restoring() || !slot.problem.linear_rows) && !slot.flag(S::plain_metric);
  fill(product, 0, n);
  if (any(lanes && applies)) add_hessian_product(slot, lanes, vector, product);
  if (any(lanes && !applies)) fill_if(!applies, product, 0, n);

  const Mask<Lane> secant = lanes && slot.flag(S::use_secant);
  if (!any(secant)) return;
  const Matrix<Lane> estimate = slot.matrix(V::secant);
  for (int i = 0; i < n; ++i) set_if(secant, product[i], dot(estimate[i], vector, n));
}

// product = B vector.
template <class Lane>
GRADPROJ_STAGE void metric_times(const Slot<Lane>& slot, Mask<Lane> lanes, Vec<Lane> vector,
                                 Vec<Lane> product) {
  curvature_times(slot, lanes, vector, product);
  if (!any(lanes && slot.flag(S::modified))) return;

  const int n = slot.n();
  const Lane shift = slot[S::shift];
  const Vec<Lane> inverse = slot[V::inverse_scale];
  const Vec<Lane> stiffness = slot[V::stiffness];
  for (int j = 0; j < n; ++j) {
    product[j] = mul_add(shift * square(inverse[j]) + stiffness[j], vector[j], product[j]);
  }
  for (int i = 0; i < slot.m(); ++i) {
    const Mask<Lane> stiff = lanes && stiffness[n + i] > 0.0;
    if (any(stiff)) {
      subtract_row_if(slot, stiff, product, -stiffness[n + i] * row_dot(slot, i, vector), i);
    }
  }
}

// The BFGS update with Powell's damping (Nocedal and Wright, 2nd ed., procedure 18.2):
//
//   y <- theta y + (1 - theta) B s,   B <- B + y y' / s'y - B s s'B / s'Bs,
//
// where theta < 1 lifts s'y to a fifth of s'Bs, so that B stays positive definite. Overwrites y.
template <class Lane>
GRADPROJ_STAGE void update_secant(Mask<Lane> lanes, Matrix<Lane> b, Vec<Lane> s, Vec<Lane> y,
                                  Vec<Lane> bs) {
  const int n = b.columns;
  multiply(b, s, bs);
  const Lane sbs = dot(s, bs, n);
  const Lane measured = dot(s, y, n);
  const Lane theta = select(measured < 0.2 * sbs, 0.8 * sbs / (sbs - measured), Lane(1));
  for (int j = 0; j < n; ++j) y[j] = theta * y[j] + (1.0 - theta) * bs[j];
  const Lane sy = dot(s, y, n);

  const Mask<Lane> update = lanes && sbs > kTiny && sy > kTiny && is_finite(dot(y, y, n) / sy);
  add_outer_product(update, b, -1.0 / sbs, bs);
  add_outer_product(update, b, 1.0 / sy, y);
}

// Chooses between the Hessian and its estimate, and brings the estimate up to date.
struct Metric {
  static constexpr Phase kPhase = Phase::planning;

  template <class Lane>
  GRADPROJ_STAGE static void run(const Slot<Lane>& slot, Mask<Lane> active) {
    // The violation of linear rows has no curvature, whatever the objective's may be.
    const Mask<Lane> flat = slot.restoring() && slot.problem.linear_rows;
    slot.set(active && flat, S::hessian_scale, 0);
    const Mask<Lane> exact =
        flat || (is_finite(slot[S::hessian_scale]) && slot.problem.has_hessian &&
                 (slot.flag(S::confirming) || slot.problem.scaled));
    const Mask<Lane> secant = active && !exact;
    const Mask<Lane> continued = secant && slot.flag(S::use_secant) && slot.is(StepKind::search);
    slot.set_flag(active, S::use_secant, secant);
    if (!any(secant)) return;

    const int n = slot.n();
    const Matrix<Lane> b = slot.matrix(V::secant);
    const Vec<Lane> scale = slot[V::scale];
    const Mask<Lane> fresh = secant && !continued;
    if (any(fresh)) {
      // The first step is then one unit long.
      const Lane size = select(slot.restoring() || !(slot[S::gradient_size] > kTiny), Lane(1),
                               slot[S::gradient_size]);
      fill_if(fresh, b.entries, 0, n * n);
      for (int j = 0; j < n; ++j) set_if(fresh, b[j][j], size / square(scale[j]));
    }
    if (any(continued)) {
      const Vec<Lane> s = slot.work(0);
      const Vec<Lane> y = slot.work(1);
      const Lane alpha = slot[S::step_length];
      lagrangian_gradient(slot, continued, slot[V::step_multiplier], y);
      for (int j = 0; j < n; ++j) {
        s[j] = alpha * mul_add(alpha, slot[V::bend][j], slot[V::direction][j]);
        y[j] -= slot[V::last_lagrangian_gradient][j];
      }
      update_secant(continued, b, s, y, slot.work(2));
    }

    Lane largest = 0;
    for (int j = 0; j < n; ++j) largest = max(largest, b[j][j] * square(scale[j]));
    slot.set(secant, S::hessian_scale, largest);
  }
};

}  // namespace gradproj::kernels
