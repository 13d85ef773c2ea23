// The lane vocabulary for one `double`: the reference path and a CUDA thread. lanes/pack.hpp has
// the same functions for SIMD vectors.
#pragma once

#include <cmath>

#include "kernels/lanes/portability.hpp"

namespace gradproj::kernels {

template <class Lane>
using Mask = decltype(Lane() < Lane());

// The number of instances in a lane.
template <class Lane>
inline constexpr int kLaneWidth = sizeof(Lane) / sizeof(double);
template <>
inline constexpr int kLaneWidth<double> = 1;

// Storage is instance-minor. On the CPU a lane already spans the instances of a pack, so its rows
// are adjacent; on a device the 32 threads of a warp share one tile, value[row][thread].
inline constexpr int kTileWidth = 32;
#ifdef __CUDA_ARCH__
template <class Lane>
inline constexpr int kRowStride = kTileWidth;
#else
template <class Lane>
inline constexpr int kRowStride = 1;
#endif

GRADPROJ_INLINE bool any(bool mask) { return mask; }
GRADPROJ_INLINE int count(bool mask) { return mask ? 1 : 0; }
GRADPROJ_INLINE double select(bool mask, double yes, double no) { return mask ? yes : no; }
GRADPROJ_INLINE double keep(bool mask, double value) { return mask ? value : 0.0; }
GRADPROJ_INLINE void set_if(bool mask, double& target, double value) {
  if (mask) target = value;
}
GRADPROJ_INLINE double min(double a, double b) { return a < b ? a : b; }
GRADPROJ_INLINE double max(double a, double b) { return a > b ? a : b; }
GRADPROJ_INLINE double abs(double a) { return ::fabs(a); }
GRADPROJ_INLINE double mul_add(double a, double b, double c) { return a * b + c; }
GRADPROJ_INLINE double neg_mul_add(double a, double b, double c) { return c - a * b; }

// The instances that go through a stage in step with a lane: its pack, or its warp. What they do
// may decide when a lane's work is done, and never what comes of it.
template <class Lane>
struct Neighbours {
  static constexpr int kCount = kLaneWidth<Lane>;
  GRADPROJ_INLINE static int among(const Mask<Lane>& mask) { return count(mask); }
  GRADPROJ_INLINE static bool any_in(const Mask<Lane>& mask) { return any(mask); }
};

#ifdef __CUDA_ARCH__
template <>
struct Neighbours<double> {
  static constexpr int kCount = kTileWidth;
  GRADPROJ_INLINE static int among(bool mask) {
    return __popc(__ballot_sync(__activemask(), mask));
  }
  GRADPROJ_INLINE static bool any_in(bool mask) { return __any_sync(__activemask(), mask); }
};
#endif

// Calls visit(i, lanes) once for each value i that `index` takes in the active lanes.
template <class Visit>
GRADPROJ_INLINE void for_each_distinct(double index, bool active, Visit visit) {
  if (active) visit(static_cast<int>(index), true);
}

using std::acos;
using std::acosh;
using std::asin;
using std::asinh;
using std::atan;
using std::atan2;
using std::atanh;
using std::cos;
using std::cosh;
using std::exp;
using std::floor;
using std::fmod;
using std::log;
using std::log10;
using std::pow;
using std::sin;
using std::sinh;
using std::sqrt;
using std::tan;
using std::tanh;

}  // namespace gradproj::kernels
