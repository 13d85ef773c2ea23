// The values of a grid, with the same bits on a device as on the host.
#pragma once

#include <cfloat>
#include <cmath>
#include <cstdint>

#include "kernels/lanes/portability.hpp"

namespace gradproj::kernels {

struct GridAxis {
  double low;
  double high;
  std::int64_t count;
  std::int64_t period;  // instances between two of its values
};

// The host's definition. Long doubles make 0:1:11 give 0.3, where 3 * 0.1 would not.
inline double grid_value(const GridAxis& axis, std::int64_t k) {
  if (k == 0) return axis.low;
  if (k == axis.count - 1) return axis.high;
  const auto steps = static_cast<long double>(axis.count - 1);
  const auto taken = static_cast<long double>(k);
  return static_cast<double>((axis.low * (steps - taken) + axis.high * taken) / steps);
}

// A device has no long double, so it keeps one as the sum of two doubles (Dekker 1971).
struct TwoDoubles {
  double high;
  double low;
};

GRADPROJ_INLINE TwoDoubles exact_sum(double a, double b) {
  const double sum = a + b;
  const double part_of_b = sum - a;
  return {sum, (a - (sum - part_of_b)) + (b - part_of_b)};
}

GRADPROJ_INLINE TwoDoubles rounded_to_long_double(TwoDoubles x) {
  if (x.low == 0) return x;
  // Just below a power of two, the last place is half as large.
  const bool is_below = (x.low < 0) != (x.high < 0);
  const int exponent = std::ilogb(is_below ? x.high * (1 - kEpsilon / 2) : x.high);
  const int places = LDBL_MANT_DIG - 1 - exponent;
  return {x.high, std::ldexp(std::rint(std::ldexp(x.low, places)), -places)};
}

// Whether no low part can underflow, and no product overflow.
inline bool suits_two_doubles(const GridAxis& axis) {
  constexpr double kLargest = 1e100;
  const auto is_moderate = [](double end) {
    return end == 0 || (std::abs(end) < kLargest && std::abs(end) > 1 / kLargest);
  };
  return is_moderate(axis.low) && is_moderate(axis.high);
}

GRADPROJ_INLINE TwoDoubles long_double_product(double a, double b) {
  return rounded_to_long_double({a * b, std::fma(a, b, -(a * b))});
}

// grid_value(), rounding for rounding. The compiler must not fuse its multiply-adds.
GRADPROJ_INLINE double grid_value_from_doubles(const GridAxis& axis, std::int64_t k) {
  if (k == 0) return axis.low;
  if (k == axis.count - 1) return axis.high;
  const auto steps = static_cast<double>(axis.count - 1);
  const auto taken = static_cast<double>(k);
  const TwoDoubles a = long_double_product(axis.low, steps - taken);
  const TwoDoubles b = long_double_product(axis.high, taken);

  const TwoDoubles highs = exact_sum(a.high, b.high);
  const TwoDoubles lows = exact_sum(a.low, b.low);
  const TwoDoubles most = exact_sum(highs.high, highs.low + lows.high);
  const TwoDoubles sum = rounded_to_long_double(exact_sum(most.high, most.low + lows.low));

  const double quotient = sum.high / steps;
  const double correction = (std::fma(-quotient, steps, sum.high) + sum.low) / steps;
  const TwoDoubles value = rounded_to_long_double(exact_sum(quotient, correction));
  return value.high + value.low;
}

}  // namespace gradproj::kernels
