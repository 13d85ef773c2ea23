#pragma once

#include "kernels/lanes/arithmetic.hpp"

namespace gradproj::kernels {

// Where an L D L' factorisation first met a pivot that was not positive.
template <class Lane>
struct FailedPivot {
  Mask<Lane> failed = no_lanes<Lane>();
  Lane place = 0;
  Lane pivot = 0;

  GRADPROJ_INLINE void record(Mask<Lane> lanes, int at, Lane value) {
    set_if(lanes, place, Lane(at));
    set_if(lanes, pivot, value);
    failed = failed || lanes;
  }
};

}  // namespace gradproj::kernels
