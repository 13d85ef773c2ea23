// The lane vocabulary of lanes/scalar.hpp for an instance that has a whole warp.
//
// All 32 threads run a stage's scalar work alike, on the same values. The loops over vectors and
// matrices, where the time goes, are shared out among them by cuda/warp_algebra.cuh. So that those
// are coalesced, the rows of a slot are adjacent.
#pragma once

#include "kernels/lanes/operation.hpp"

namespace gradproj::kernels {

inline constexpr int kWarpSize = 32;

struct WarpLane {
  WarpLane() = default;
  WarpLane(const WarpLane&) = default;
  GRADPROJ_INLINE WarpLane(double number) : value(number) {}

  // The threads of a warp need not be in step, so none may overwrite what another has yet to read.
  // Afterwards each sees its own copy of the store, which is the same as everyone's.
  GRADPROJ_INLINE WarpLane& operator=(WarpLane other) {
#ifdef __CUDA_ARCH__
    __syncwarp();
#endif
    value = other.value;
    return *this;
  }

  double value;
};

template <>
inline constexpr int kRowStride<WarpLane> = 1;

#define GRADPROJ_OPERATOR(Result, symbol) \
  GRADPROJ_INLINE Result operator symbol(WarpLane a, WarpLane b) { return a.value symbol b.value; }
GRADPROJ_OPERATOR(WarpLane, +)
GRADPROJ_OPERATOR(WarpLane, -)
GRADPROJ_OPERATOR(WarpLane, *)
GRADPROJ_OPERATOR(WarpLane, /)
GRADPROJ_OPERATOR(bool, <)
GRADPROJ_OPERATOR(bool, <=)
GRADPROJ_OPERATOR(bool, >)
GRADPROJ_OPERATOR(bool, >=)
GRADPROJ_OPERATOR(bool, ==)
GRADPROJ_OPERATOR(bool, !=)
#undef GRADPROJ_OPERATOR

GRADPROJ_INLINE WarpLane operator-(WarpLane a) { return -a.value; }
GRADPROJ_INLINE WarpLane& operator+=(WarpLane& a, WarpLane b) { return a = a + b; }
GRADPROJ_INLINE WarpLane& operator-=(WarpLane& a, WarpLane b) { return a = a - b; }

GRADPROJ_INLINE WarpLane select(bool mask, WarpLane yes, WarpLane no) {
  return mask ? yes.value : no.value;
}
GRADPROJ_INLINE WarpLane keep(bool mask, WarpLane a) { return mask ? a.value : 0.0; }
GRADPROJ_INLINE void set_if(bool mask, WarpLane& target, WarpLane a) {
  if (mask) target = a;
}
GRADPROJ_INLINE WarpLane min(WarpLane a, WarpLane b) { return min(a.value, b.value); }
GRADPROJ_INLINE WarpLane max(WarpLane a, WarpLane b) { return max(a.value, b.value); }
GRADPROJ_INLINE WarpLane abs(WarpLane a) { return abs(a.value); }
GRADPROJ_INLINE WarpLane sqrt(WarpLane a) { return sqrt(a.value); }
GRADPROJ_INLINE WarpLane floor(WarpLane a) { return floor(a.value); }
GRADPROJ_INLINE WarpLane mul_add(WarpLane a, WarpLane b, WarpLane c) { return a * b + c; }
GRADPROJ_INLINE WarpLane neg_mul_add(WarpLane a, WarpLane b, WarpLane c) { return c - a * b; }

GRADPROJ_INLINE WarpLane apply(Op op, const WarpLane& a, const WarpLane& b) {
  return apply(op, a.value, b.value);
}

template <class Visit>
GRADPROJ_INLINE void for_each_distinct(WarpLane index, bool active, Visit visit) {
  for_each_distinct(index.value, active, visit);
}

}  // namespace gradproj::kernels
