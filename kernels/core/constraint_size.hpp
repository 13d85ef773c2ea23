// What a constraint's violation, or its slack, is judged against.
#pragma once

#include "kernels/core/scaling.hpp"

namespace gradproj::kernels {

// A sum is known to about this share of the terms that it would have, with each variable at its
// scale.
inline constexpr double kSumRounding = 16 * kEpsilon;

// Terms that cancel in a row are often far larger than what the row is about, so only this share of
// them counts towards its size.
inline constexpr double kShareOfTerms = 1e-4;

// A constraint whose slack is below this share of its norm is active, but for rounding.
inline constexpr double kActiveSlack = 1e-8;

// For the excess of row i over `side`.
template <class Lane>
GRADPROJ_INLINE Lane row_size(const Evaluation<Lane>& model, const Scaling<Lane>& scaling, int i,
                              Lane side) {
  const Lane terms = add_row_terms(Lane(0), model, i, model.value());
  // A row whose gradient vanishes at the solution keeps the rounding that it had on the way there.
  const double rounding = kSumRounding / model.problem.tolerance;
  const Lane norm = scaling.norm()[model.n() + i];
  const Lane floor = max(rounding * norm, min(rounding * scaling.largest_norm()[i], norm));
  return max(max(abs(side), kShareOfTerms * terms), max(floor, Lane(kTiny)));
}

// For a violation of constraint k that nothing can remove. A side of 0 gives no size, and the terms
// may all be 0 too, so then it is the size that they would have with each variable at its scale.
template <class Lane>
GRADPROJ_INLINE Lane loose_constraint_size(const Evaluation<Lane>& model,
                                           const Scaling<Lane>& scaling, int k, Lane side) {
  // This is more than for a curved row, since a linear one has its norm everywhere.
  constexpr double kShareOfLinearNorm = 1e-2;
  if (k < model.n()) return max(abs(side), kShareOfLinearNorm * scaling.norm()[k]);
  const Lane size = model.problem.linear_rows
                        ? kShareOfLinearNorm * scaling.largest_norm()[k - model.n()]
                        : kShareOfTerms * scaling.norm()[k];
  return select(side == 0.0, size, abs(side));
}

// The slack of the side that a multiplier of y's sign belongs to, or infinity where that side is
// too far away to carry one.
template <class Lane>
GRADPROJ_INLINE Lane slack_for_multiplier(const Evaluation<Lane>& model,
                                          const Scaling<Lane>& scaling, int k, Lane y) {
  constexpr double kNearlyActive = 1e-4;  // of the constraint's size
  const Lane value = model.value()[k];
  const Lane lower = model.lower()[k];
  const Lane upper = model.upper()[k];
  const Mask<Lane> at_lower = y > 0.0;
  const Lane side = select(at_lower, lower, upper);
  const Lane slack =
      keep(lower < upper, max(select(at_lower, value - side, side - value), Lane(0)));
  return select(slack <= kNearlyActive * max(abs(side), scaling.norm()[k]), slack, Lane(kInfinity));
}

}  // namespace gradproj::kernels
