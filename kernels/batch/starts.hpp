// The inputs that make a start of a search, on the host and on a device.
#pragma once

#include <cmath>
#include <cstdint>

#include "kernels/lanes/portability.hpp"

namespace gradproj::kernels {

// Digit d at this place of a point's number becomes (factor d + shift) mod base.
struct HaltonDigit {
  std::uint32_t factor;
  std::uint32_t shift;
  double weight;
  double tail;  // what this digit and all later ones add when they are zero
};

struct HaltonDimension {
  std::uint32_t base;
  int first_digit;
};

// A scrambled Halton sequence in the unit cube.
struct HaltonTable {
  const HaltonDimension* dimensions;
  const HaltonDigit* digits;
  int size;
};

GRADPROJ_INLINE double halton_coordinate(const HaltonTable& table, int dimension,
                                         std::uint32_t index) {
  const std::uint32_t base = table.dimensions[dimension].base;
  const HaltonDigit* digit = table.digits + table.dimensions[dimension].first_digit;
  double sum = 0;
  for (std::uint32_t rest = index; rest != 0; rest /= base, ++digit) {
    sum += (rest % base * digit->factor + digit->shift) % base * digit->weight;
  }
  return sum + digit->tail;
}

// Input 0 is the reach, which takes the last dimension, and the others are a point of the cube.
//
// The variables without bounds share that one reach, from 0.3 to 300 times their size and more
// often short. With a reach each, some variable of a large model would always be far out. A reach
// of 0 selects the model's own start.
GRADPROJ_INLINE double start_input(const HaltonTable& table, std::uint32_t start, int input) {
  constexpr double kShortestReach = 0.3;
  constexpr double kLongestOverShortest = 1000;
  const double coordinate = halton_coordinate(table, (input > 0 ? input : table.size) - 1, start);
  if (input > 0) return coordinate;
  return start == 0 ? 0 : kShortestReach * std::pow(kLongestOverShortest, coordinate * coordinate);
}

}  // namespace gradproj::kernels
