#pragma once

#include <cstdint>
#include <vector>

namespace gradproj::batch {

// Halton's (1960) low-discrepancy sequence with a random linear permutation of each digit
// (Matousek 1998), which breaks up the correlation between its large bases. It needs no table, so
// it has as many dimensions as a model may have variables.
class ScrambledHalton {
 public:
  ScrambledHalton(int dimensions, std::uint64_t seed);

  // Writes point `index`, in the unit cube.
  void point(std::uint32_t index, double* coordinates) const;

 private:
  struct Digit {
    std::uint32_t factor;
    std::uint32_t shift;
    double weight;
    double tail;  // what this digit and all later ones add when they are zero
  };
  struct Dimension {
    std::uint32_t base;
    std::vector<Digit> digits;
  };

  std::vector<Dimension> dimensions_;
};

}  // namespace gradproj::batch
