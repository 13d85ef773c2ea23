#pragma once

#include <cstdint>
#include <vector>

#include "kernels/batch/starts.hpp"

namespace gradproj::batch {

// Halton's (1960) low-discrepancy sequence with a random linear permutation of each digit
// (Matousek 1998), which breaks up the correlation between its large bases. It needs no table, so
// it has as many dimensions as a model may have variables.
struct ScrambledHalton {
  ScrambledHalton(int size, std::uint64_t seed);

  kernels::HaltonTable table() const {
    return {dimensions.data(), digits.data(), static_cast<int>(dimensions.size())};
  }

  std::vector<kernels::HaltonDimension> dimensions;
  std::vector<kernels::HaltonDigit> digits;
};

}  // namespace gradproj::batch
