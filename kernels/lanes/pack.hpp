// The lane vocabulary of lanes/scalar.hpp for SIMD vectors of instances, on the instruction set
// that this translation unit is compiled for.
//
// Every lane gets the same bits whatever its neighbours hold. So multiply-adds are fused by hand,
// never by the compiler, and SLEEF's deterministic functions are used: its default ones choose a
// range reduction by looking at all lanes.
#pragma once

#include <hwy/highway.h>
#include <sleef.h>

#include "kernels/lanes/scalar.hpp"

#if HWY_TARGET == HWY_AVX3 || HWY_TARGET == HWY_AVX3_DL
#define GRADPROJ_SLEEF(name, accuracy) Sleef_finz_##name##d8_##accuracy##avx512f
#elif HWY_TARGET == HWY_AVX2
#define GRADPROJ_SLEEF(name, accuracy) Sleef_finz_##name##d4_##accuracy##avx2
#elif HWY_ARCH_ARM_A64 && HWY_TARGET != HWY_SCALAR && HWY_TARGET != HWY_EMU128
#define GRADPROJ_SLEEF(name, accuracy) Sleef_finz_##name##d2_##accuracy##advsimd
#endif

// The namespace is named after the instruction set, and so is every template instantiated on a
// Pack. The linker therefore cannot take an AVX-512 copy of a function for a baseline one.
namespace gradproj::kernels {
inline namespace HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

#if HWY_ARCH_ARM_A64
using Tag = hn::CappedTag<double, 2>;
#else
using Tag = hn::ScalableTag<double>;
#endif
inline constexpr int kVectorLanes = static_cast<int>(hn::MaxLanes(Tag()));

// Several vectors side by side hide the latency of each other's divisions and sums, and share the
// cost of decoding the tape.
inline constexpr int kVectors = kVectorLanes >= 4 ? 2 : 4;

#define GRADPROJ_EACH_VECTOR(Result, expression) \
  Result result;                                 \
  _Pragma("GCC unroll 4") for (int i = 0; i < kVectors; ++i) result.part[i] = expression; \
  return result

struct PackMask {
  hn::Mask<Tag> part[kVectors];
};

struct Pack {
  static constexpr int kWidth = kVectors * kVectorLanes;

  Pack() = default;
  GRADPROJ_INLINE Pack(double value) {  // NOLINT(google-explicit-constructor)
    _Pragma("GCC unroll 4") for (auto& vector : part) vector = hn::Set(Tag(), value);
  }

  hn::Vec<Tag> part[kVectors];
};

// clang-format off
GRADPROJ_INLINE Pack operator+(Pack a, Pack b) { GRADPROJ_EACH_VECTOR(Pack, hn::Add(a.part[i], b.part[i])); }
GRADPROJ_INLINE Pack operator-(Pack a, Pack b) { GRADPROJ_EACH_VECTOR(Pack, hn::Sub(a.part[i], b.part[i])); }
GRADPROJ_INLINE Pack operator*(Pack a, Pack b) { GRADPROJ_EACH_VECTOR(Pack, hn::Mul(a.part[i], b.part[i])); }
GRADPROJ_INLINE Pack operator/(Pack a, Pack b) { GRADPROJ_EACH_VECTOR(Pack, hn::Div(a.part[i], b.part[i])); }
GRADPROJ_INLINE Pack operator-(Pack a) { GRADPROJ_EACH_VECTOR(Pack, hn::Neg(a.part[i])); }
GRADPROJ_INLINE Pack& operator+=(Pack& a, Pack b) { return a = a + b; }
GRADPROJ_INLINE Pack& operator-=(Pack& a, Pack b) { return a = a - b; }
GRADPROJ_INLINE Pack& operator*=(Pack& a, Pack b) { return a = a * b; }

GRADPROJ_INLINE PackMask operator<(Pack a, Pack b) { GRADPROJ_EACH_VECTOR(PackMask, hn::Lt(a.part[i], b.part[i])); }
GRADPROJ_INLINE PackMask operator<=(Pack a, Pack b) { GRADPROJ_EACH_VECTOR(PackMask, hn::Le(a.part[i], b.part[i])); }
GRADPROJ_INLINE PackMask operator==(Pack a, Pack b) { GRADPROJ_EACH_VECTOR(PackMask, hn::Eq(a.part[i], b.part[i])); }
GRADPROJ_INLINE PackMask operator&&(PackMask a, PackMask b) { GRADPROJ_EACH_VECTOR(PackMask, hn::And(a.part[i], b.part[i])); }
GRADPROJ_INLINE PackMask operator||(PackMask a, PackMask b) { GRADPROJ_EACH_VECTOR(PackMask, hn::Or(a.part[i], b.part[i])); }
GRADPROJ_INLINE PackMask operator!(PackMask a) { GRADPROJ_EACH_VECTOR(PackMask, hn::Not(a.part[i])); }
GRADPROJ_INLINE PackMask operator>(Pack a, Pack b) { return b < a; }
GRADPROJ_INLINE PackMask operator>=(Pack a, Pack b) { return b <= a; }
GRADPROJ_INLINE PackMask operator!=(Pack a, Pack b) { return !(a == b); }
GRADPROJ_INLINE PackMask operator&&(PackMask a, bool b) { return b ? a : Pack(0) < Pack(0); }
GRADPROJ_INLINE PackMask operator||(PackMask a, bool b) { return b ? Pack(0) == Pack(0) : a; }

GRADPROJ_INLINE Pack select(PackMask mask, Pack yes, Pack no) { GRADPROJ_EACH_VECTOR(Pack, hn::IfThenElse(mask.part[i], yes.part[i], no.part[i])); }
GRADPROJ_INLINE Pack keep(PackMask mask, Pack value) { GRADPROJ_EACH_VECTOR(Pack, hn::IfThenElseZero(mask.part[i], value.part[i])); }
GRADPROJ_INLINE void set_if(PackMask mask, Pack& target, Pack value) { target = select(mask, value, target); }
GRADPROJ_INLINE Pack min(Pack a, Pack b) { GRADPROJ_EACH_VECTOR(Pack, hn::Min(a.part[i], b.part[i])); }
GRADPROJ_INLINE Pack max(Pack a, Pack b) { GRADPROJ_EACH_VECTOR(Pack, hn::Max(a.part[i], b.part[i])); }
GRADPROJ_INLINE Pack abs(Pack a) { GRADPROJ_EACH_VECTOR(Pack, hn::Abs(a.part[i])); }
GRADPROJ_INLINE Pack sqrt(Pack a) { GRADPROJ_EACH_VECTOR(Pack, hn::Sqrt(a.part[i])); }
GRADPROJ_INLINE Pack floor(Pack a) { GRADPROJ_EACH_VECTOR(Pack, hn::Floor(a.part[i])); }
GRADPROJ_INLINE Pack mul_add(Pack a, Pack b, Pack c) { GRADPROJ_EACH_VECTOR(Pack, hn::MulAdd(a.part[i], b.part[i], c.part[i])); }
GRADPROJ_INLINE Pack neg_mul_add(Pack a, Pack b, Pack c) { GRADPROJ_EACH_VECTOR(Pack, hn::NegMulAdd(a.part[i], b.part[i], c.part[i])); }
// clang-format on

GRADPROJ_INLINE bool any(PackMask mask) {
  auto merged = mask.part[0];
  _Pragma("GCC unroll 4") for (int i = 1; i < kVectors; ++i) merged = hn::Or(merged, mask.part[i]);
  return !hn::AllFalse(Tag(), merged);
}

// Bit k is lane k.
GRADPROJ_INLINE unsigned lane_bits(PackMask mask) {
  unsigned bits = 0;
  _Pragma("GCC unroll 4") for (int i = 0; i < kVectors; ++i) {
    std::uint8_t bytes[8];
    hn::StoreMaskBits(Tag(), mask.part[i], bytes);
    bits |= unsigned{bytes[0]} << static_cast<unsigned>(i * kVectorLanes);
  }
  return bits;
}

template <class Visit>
GRADPROJ_INLINE void for_each_distinct(Pack index, PackMask active, Visit visit) {
  double values[Pack::kWidth];
  _Pragma("GCC unroll 4") for (int i = 0; i < kVectors; ++i) {
    hn::StoreU(index.part[i], Tag(), values + i * kVectorLanes);
  }
  for (unsigned left = lane_bits(active); left != 0;) {
    const double value = values[__builtin_ctz(left)];
    const PackMask lanes = active && index == value;
    visit(static_cast<int>(value), lanes);
    left &= (left - 1) & ~lane_bits(lanes);
  }
}

#ifdef GRADPROJ_SLEEF
#define GRADPROJ_UNARY(name, accuracy) \
  GRADPROJ_INLINE Pack name(Pack a) {  \
    GRADPROJ_EACH_VECTOR(Pack, hn::Vec<Tag>{GRADPROJ_SLEEF(name, accuracy)(a.part[i].raw)}); \
  }
#define GRADPROJ_BINARY(name, accuracy)       \
  GRADPROJ_INLINE Pack name(Pack a, Pack b) { \
    GRADPROJ_EACH_VECTOR(Pack, hn::Vec<Tag>{GRADPROJ_SLEEF(name, accuracy)(a.part[i].raw, b.part[i].raw)}); \
  }
#else
template <class Function>
GRADPROJ_INLINE Pack lane_by_lane(Pack a, Pack b, Function function) {
  for (int i = 0; i < kVectors; ++i) {
    double left[kVectorLanes];
    double right[kVectorLanes];
    hn::StoreU(a.part[i], Tag(), left);
    hn::StoreU(b.part[i], Tag(), right);
    for (int k = 0; k < kVectorLanes; ++k) left[k] = function(left[k], right[k]);
    a.part[i] = hn::LoadU(Tag(), left);
  }
  return a;
}
#define GRADPROJ_UNARY(name, accuracy) \
  GRADPROJ_INLINE Pack name(Pack a) {  \
    return lane_by_lane(a, a, [](double x, double) { return std::name(x); }); \
  }
#define GRADPROJ_BINARY(name, accuracy)       \
  GRADPROJ_INLINE Pack name(Pack a, Pack b) { \
    return lane_by_lane(a, b, [](double x, double y) { return std::name(x, y); }); \
  }
#endif

// u10 is an error of at most 1 unit in the last place, u35 of 3.5.
GRADPROJ_UNARY(exp, u10)
GRADPROJ_UNARY(log, u35)
GRADPROJ_UNARY(log10, u10)
GRADPROJ_UNARY(sin, u35)
GRADPROJ_UNARY(cos, u35)
GRADPROJ_UNARY(tan, u35)
GRADPROJ_UNARY(asin, u35)
GRADPROJ_UNARY(acos, u35)
GRADPROJ_UNARY(atan, u35)
GRADPROJ_UNARY(sinh, u10)
GRADPROJ_UNARY(cosh, u10)
GRADPROJ_UNARY(tanh, u10)
GRADPROJ_UNARY(asinh, u10)
GRADPROJ_UNARY(acosh, u10)
GRADPROJ_UNARY(atanh, u10)
GRADPROJ_BINARY(pow, u10)
GRADPROJ_BINARY(atan2, u35)
GRADPROJ_BINARY(fmod, )

#undef GRADPROJ_UNARY
#undef GRADPROJ_BINARY
#undef GRADPROJ_EACH_VECTOR

}  // namespace HWY_NAMESPACE
}  // namespace gradproj::kernels
