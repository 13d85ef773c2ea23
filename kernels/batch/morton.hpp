// An order in which neighbours have similar inputs. Such instances mostly take the same steps, and
// a pack or a warp pays for every step that any of its lanes takes. No result depends on the order.
//
// An instance's key is Morton's: the bits of each input's cell within its chunk's range,
// interleaved.
#pragma once

#include "kernels/lanes/portability.hpp"

namespace gradproj::kernels {

inline constexpr int kMortonKeyBits = 12;

GRADPROJ_INLINE bool gains_from_order(int rows, int inputs) {
  constexpr int kLeastRows = 64;
  // With more inputs than this, a chunk is too sparse a sample to have near neighbours.
  constexpr int kMostInputs = 6;
  return rows >= kLeastRows && inputs > 0 && inputs <= kMostInputs;
}

class MortonCells {
 public:
  GRADPROJ_INLINE MortonCells(double low, double high, int bits)
      : low_(low), last_((1 << bits) - 1), scale_((last_ + 1) / (high - low)) {}

  GRADPROJ_INLINE unsigned of(double input) const {
    const double cell = (input - low_) * scale_;  // NaN for a constant or an invalid input
    return cell > 0 ? static_cast<unsigned>(cell < last_ ? cell : last_) : 0;
  }

 private:
  double low_;
  double last_;
  double scale_;
};

}  // namespace gradproj::kernels
