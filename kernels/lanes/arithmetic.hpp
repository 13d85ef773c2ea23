// Small functions of one lane, of any kind.
#pragma once

#include "kernels/lanes/operation.hpp"

namespace gradproj::kernels {

template <class Lane>
GRADPROJ_INLINE Mask<Lane> no_lanes() {
  return Lane(1) < Lane(0);
}

template <class Lane>
GRADPROJ_INLINE Mask<Lane> all_lanes() {
  return !no_lanes<Lane>();
}

// As any(), which a lane that only records must answer with yes where it cannot tell.
template <class AnyMask>
GRADPROJ_INLINE bool surely_any(const AnyMask& mask) {
  return any(mask);
}

// A lane holds an enumerator as its number.
template <class Enum>
GRADPROJ_INLINE constexpr double code(Enum value) {
  return static_cast<int>(value);
}

template <class Lane>
GRADPROJ_INLINE Lane clamp(Lane value, Lane lower, Lane upper) {
  return min(max(value, lower), upper);
}

template <class Lane>
GRADPROJ_INLINE Lane square(Lane value) {
  return value * value;
}

template <class Lane>
GRADPROJ_INLINE Lane finite_or_zero(Lane value) {
  return keep(is_finite(value), value);
}

// Turns -0 into 0, for a number that is to be reported.
template <class Lane>
GRADPROJ_INLINE Lane unsigned_zero(Lane value) {
  return value + 0.0;
}

// +1 in `positive`, else -1 in `negative`, else 0.
template <class Lane>
GRADPROJ_INLINE Lane sign_of(Mask<Lane> positive, Mask<Lane> negative) {
  return select(positive, Lane(1), keep(negative, Lane(-1)));
}

// How far `value` lies outside [lower, upper].
template <class Lane>
GRADPROJ_INLINE Lane excess(Lane value, Lane lower, Lane upper) {
  return max(max(lower - value, value - upper), Lane(0));
}

// A number in [-1, 1) that looks random and depends only on its arguments: the fractional part of
// a quadratic in them with irrational coefficients (Weyl's equidistribution).
template <class Lane>
GRADPROJ_INLINE Lane scatter(int j, Lane draw) {
  constexpr double kInversePlastic = 0.7548776662466927;
  constexpr double kInversePlasticSquared = 0.5698402909980532;
  constexpr double kRootTwoLessOne = 0.4142135623730951;
  const double index = j + 1;
  const Lane sum = kInversePlastic * index * index +
                   draw * (kInversePlasticSquared * index + kRootTwoLessOne * draw);
  return 2.0 * (sum - floor(sum)) - 1.0;
}

}  // namespace gradproj::kernels
