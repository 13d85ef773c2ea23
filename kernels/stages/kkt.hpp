// How far a point is from meeting the KKT conditions. Each residual is measured twice: plainly, as
// it is reported, and against the terms that it is the sum of, which has no units and decides.
#pragma once

#include "kernels/algebra.hpp"

namespace gradproj::kernels {

// A sum is known to about this share of the terms that it would have, with each variable at its
// scale.
inline constexpr double kSumRounding = 16 * kEpsilon;

// A constraint further than this from its side, relative to its size, has no multiplier.
inline constexpr double kNearActive = 1e-4;

// Rows whose forces add up to more than this many gradients mostly cancel each other.
inline constexpr double kCancellingForces = 1e4;

// Terms that cancel in a row are often far larger than what the row is about, so only this share of
// them counts towards its size.
inline constexpr double kShareOfTerms = 1e-4;

// What the excess of row i over `side` is judged against.
template <class Lane>
GRADPROJ_INLINE Lane row_size(const Slot<Lane>& slot, int i, Lane side) {
  Lane terms = 0;
  for_each_in_row(slot, i, [&](int j, Lane a) { terms += abs(a * slot[V::value][j]); });
  // A row whose gradient vanishes at the solution keeps the rounding that it had on the way there.
  const double rounding = kSumRounding / slot.problem.tolerance;
  const Lane norm = slot[V::norm][slot.n() + i];
  const Lane floor = max(rounding * norm, min(rounding * slot[V::row_unit][i], norm));
  return max(max(abs(side), kShareOfTerms * terms), max(floor, Lane(kTiny)));
}

// The same for a violation that nothing can remove. A side of 0 gives no size, and the terms may
// all be 0 too, so then it is the size that they would have with each variable at its scale.
template <class Lane>
GRADPROJ_INLINE Lane loose_row_size(const Slot<Lane>& slot, int k, Lane side) {
  constexpr double kShare = 1e-2;
  if (k < slot.n()) return max(abs(side), kShare * slot[V::norm][k]);
  const Lane size = slot.problem.linear_rows ? kShare * slot[V::row_unit][k - slot.n()]
                                             : kShareOfTerms * slot[V::norm][k];
  return select(side == 0.0, size, abs(side));
}

// The bounds hold at every trial point, so only the rows can be violated.
template <class Lane>
GRADPROJ_INLINE void measure_violation(const Slot<Lane>& slot, Mask<Lane> lanes) {
  const int n = slot.n();
  const Vec<Lane> value = slot[V::value];
  const Vec<Lane> lower = slot[V::lower];
  const Vec<Lane> upper = slot[V::upper];
  const Vec<Lane> row_unit = slot[V::row_unit];

  const double largest_share = 2 * max(kShareOfTerms, kSumRounding / slot.problem.tolerance);
  Lane worst = 0;
  Lane worst_in_units = 0;
  Lane loose = 0;
  for (int i = 0, k = n; i < slot.m(); ++i, ++k) {
    set_if(lanes, row_unit[i], max(row_unit[i], slot[V::norm][k]));
    const Lane violation = excess(value[k], lower[k], upper[k]);
    const Mask<Lane> violated = lanes && violation > 0.0;
    if (!any(violated)) continue;
    const Lane side = abs(select(value[k] < lower[k], lower[k], upper[k]));
    worst = max(worst, keep(violated, violation / max(side, Lane(1))));
    Lane relative = keep(violated, violation / side);
    Lane loosely = relative;
    // Nothing else can outweigh a side that is this large.
    if (any(violated && side < largest_share * row_unit[i] + kTiny)) {
      const Lane size = row_size(slot, i, side);
      relative = keep(violated, violation / size);
      loosely = keep(violated, violation / max(size, loose_row_size(slot, k, side)));
    }
    worst_in_units = max(worst_in_units, relative);
    loose = max(loose, loosely);
  }
  slot.set(lanes, S::violation, worst);
  slot.set(lanes, S::loose_violation, loose);
  slot.set(lanes, S::unit_violation, worst_in_units);
}

// The distance from constraint k to the side that a multiplier of y's sign belongs to, or infinity
// where that side is too far away to carry one.
template <class Lane>
GRADPROJ_INLINE Lane slack_for(const Slot<Lane>& slot, int k, Lane y) {
  const Lane value = slot[V::value][k];
  const Lane lower = slot[V::lower][k];
  const Lane upper = slot[V::upper][k];
  const Mask<Lane> at_lower = y > 0.0;
  const Lane side = select(at_lower, lower, upper);
  const Lane slack =
      keep(lower < upper, max(select(at_lower, value - side, side - value), Lane(0)));
  return select(slack <= kNearActive * max(abs(side), slot[V::norm][k]), slack, Lane(kInfinity));
}

// Takes the method's row multipliers where their sign and slack allow, and gives each bound the
// part of the remaining gradient that it can carry. Entry j of what is left is judged against
//
//   |g_j| + |sum y a_j| + sum_k |H_jk| scale_k,
//
// so a steep variable is no excuse for another. Without `curved` the Hessian is not known, and the
// steepest slope so far stands in for it.
template <class Lane>
GRADPROJ_STAGE void measure_stationarity(const Slot<Lane>& slot, Mask<Lane> lanes, bool curved) {
  const int n = slot.n();
  const Vec<Lane> dual = slot[V::dual];
  const Vec<Lane> residual = slot[V::residual];
  const Vec<Lane> g = slot[V::gradient];

  Lane complementarity = 0;
  Lane forces = 0;
  Mask<Lane> refused = no_lanes<Lane>();
  for (int k = n; k < n + slot.m(); ++k) {
    const Lane y = slot[V::multiplier][k];
    if (!any(lanes && y != 0.0)) {
      set_if(lanes, dual[k], Lane(0));
      continue;
    }
    const Lane slack = slack_for(slot, k, y);
    const Mask<Lane> near = is_finite(slack);
    set_if(lanes, dual[k], keep(near, y));
    complementarity += keep(near, abs(y) * slack);
    forces = mul_add(abs(y), slot[V::norm][k], forces);
    refused = refused || (!near && y != 0.0);
  }
  lagrangian_gradient(slot, lanes, dual, residual);

  // The multipliers have weighed the rows' curvature in the Hessian. That is no guide if one has
  // been refused, or if they are so large that their forces mostly cancel each other.
  const Mask<Lane> sound = !refused && forces <= kCancellingForces * slot[S::gradient_size];
  const Mask<Lane> trusted = (sound || slot.problem.linear_rows) && curved;
  const Lane curvature = keep(trusted && is_finite(slot[S::hessian_scale]), slot[S::hessian_scale]);
  const Lane floor = curved
                         ? kSumRounding / slot.problem.tolerance *
                                   (slot[S::gradient_size] + curvature + abs(slot[S::objective])) +
                               kTiny
                         : slot[S::objective_range] + kTiny;
  const Lane trust = keep(trusted, Lane(1));
  Lane largest_gradient = 0;
  Lane largest_residual = 0;
  Lane scaled_residual = 0;
  Lane held_slope = 0;  // what f would gain if the variables could move against the constraints
  Lane error = 0;
  Lane total = 0;
  for (int j = 0; j < n; ++j) {
    const Lane r = residual[j];
    const Lane scale = slot[V::scale][j];
    const Lane slack = slack_for(slot, j, r);
    const Mask<Lane> near = is_finite(slack);
    const Lane left = keep(!near, r);
    set_if(lanes, dual[j], keep(near, r));
    set_if(lanes, residual[j], left);
    complementarity += keep(near, abs(r) * slack);
    total += r;

    const Lane slope = abs(g[j]);
    const Lane held = abs(g[j] - left);
    const Lane scaled = abs(left) * scale;
    const Lane terms = mul_add(trust, slot[V::curvature_sum][j], slope + held);
    largest_gradient = max(largest_gradient, slope);
    largest_residual = max(largest_residual, abs(left));
    scaled_residual = max(scaled_residual, scaled);
    held_slope = mul_add(held, abs(slot[V::value][j]), held_slope);
    error = max(error, scaled / mul_add(terms, scale, floor));
  }
  // max() may drop a NaN, so the sum is what shows one.
  const Mask<Lane> finite = is_finite(total + complementarity);

  // Where f and x are both 0, the last terms are what rounding leaves at the default tolerance.
  const Lane objective = abs(slot[S::objective]);
  const Lane unit = objective + held_slope +
                    1e-6 * max(slot[S::gradient_size], keep(sound, forces)) + 1e-15 * curvature +
                    kTiny;
  slot.set(lanes, S::objective_unit, unit);
  slot.set(lanes, S::residual_size, scaled_residual);
  slot.set(lanes, S::stationarity,
           select(finite,
                  max(largest_residual / max(largest_gradient, Lane(1)),
                      complementarity / max(objective, Lane(1))),
                  Lane(kInfinity)));
  slot.set(lanes, S::unit_stationarity,
           select(finite, max(error, complementarity / (curved ? unit : unit + floor)),
                  Lane(kInfinity)));
}

// The same with the multipliers that a basis built at this very point gives: y_i = t_i'g.
template <class Lane>
GRADPROJ_STAGE void measure_with_basis_multipliers(const Slot<Lane>& slot, Mask<Lane> lanes) {
  const int n = slot.n();
  fill_if(lanes, slot[V::multiplier].from(n), 0, slot.m());
  for (int i = 0; i < n; ++i) {
    const Lane owner = slot[V::owner][i];
    for_each_distinct(owner, lanes && owner >= Lane(n), [&](int k, Mask<Lane> same) {
      set_if(same, slot[V::multiplier][k], dot(slot.matrix(V::basis)[i], slot[V::gradient], n));
    });
  }
  measure_stationarity(slot, lanes, slot.problem.scaled);
}

}  // namespace gradproj::kernels
