// The lane vocabulary of lanes/scalar.hpp for SIMD vectors of instances, on the instruction set
// that this translation unit is compiled for.
//
// Every lane gets the same bits whatever its neighbours hold. So multiply-adds are fused by hand,
// never by the compiler, and SLEEF's deterministic functions are used: its default ones choose a
// range reduction by looking at all lanes.
#pragma once

#include <hwy/highway.h>
#include <sleef.h>

#include "kernels/lanes/operation.hpp"

#if HWY_TARGET == HWY_AVX3 || HWY_TARGET == HWY_AVX3_DL
#define GRADPROJ_SLEEF(name, accuracy) Sleef_finz_##name##d8_##accuracy##avx512f
#elif HWY_TARGET == HWY_AVX2
#define GRADPROJ_SLEEF(name, accuracy) Sleef_finz_##name##d4_##accuracy##avx2
#elif HWY_ARCH_ARM_A64
#define GRADPROJ_SLEEF(name, accuracy) Sleef_finz_##name##d2_##accuracy##advsimd
#else
#error "Compile this for AVX2, AVX-512 or aarch64."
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

using Vector = hn::Vec<Tag>;

// Two vectors side by side hide the latency of each other's divisions and sums, and share the cost
// of loops and of decoding the tape. They are named and copied one by one: GCC keeps an array on
// the stack, and copies a plain struct in 16-byte pieces, which stalls the next load of it.
template <class Half>
struct Halves {
  Halves() = default;
  GRADPROJ_INLINE Halves(const Half& low_half, const Half& high_half) {
    low.raw = low_half.raw;
    high.raw = high_half.raw;
  }
  GRADPROJ_INLINE Halves(const Halves& other) : Halves(other.low, other.high) {}
  GRADPROJ_INLINE Halves& operator=(const Halves& other) {  // NOLINT(cert-oop54-cpp)
    low.raw = other.low.raw;
    high.raw = other.high.raw;
    return *this;
  }

  Half low;
  Half high;
};

using PackMask = Halves<hn::Mask<Tag>>;

struct Pack : Halves<Vector> {
  static constexpr int kWidth = 2 * kVectorLanes;

  using Halves::Halves;
  GRADPROJ_INLINE Pack(double value)  // NOLINT(google-explicit-constructor)
      : Halves(hn::Set(Tag(), value), hn::Set(Tag(), value)) {}
};

#if HWY_TARGET == HWY_AVX2
// GCC 12 puts an integer comparison in front of the blend intrinsic, and blends are a tenth of all
// instructions here. Highway's own Ne is false for NaN.
GRADPROJ_INLINE Vector blend(hn::Mask<Tag> mask, Vector yes, Vector no) {
  Vector result;
  asm("vblendvpd %3, %2, %1, %0" : "=x"(result.raw) : "x"(no.raw), "x"(yes.raw), "x"(mask.raw));
  return result;
}
GRADPROJ_INLINE hn::Mask<Tag> differs(Vector a, Vector b) {
  return hn::Mask<Tag>{_mm256_cmp_pd(a.raw, b.raw, _CMP_NEQ_UQ)};
}
#else
GRADPROJ_INLINE Vector blend(hn::Mask<Tag> mask, Vector yes, Vector no) {
  return hn::IfThenElse(mask, yes, no);
}
GRADPROJ_INLINE hn::Mask<Tag> differs(Vector a, Vector b) { return hn::Not(hn::Eq(a, b)); }
#endif

#define GRADPROJ_ON_ONE(Result, name, Operand, function) \
  GRADPROJ_INLINE Result name(const Operand& a) { return {function(a.low), function(a.high)}; }
#define GRADPROJ_ON_TWO(Result, name, Operand, function)            \
  GRADPROJ_INLINE Result name(const Operand& a, const Operand& b) { \
    return {function(a.low, b.low), function(a.high, b.high)};      \
  }

GRADPROJ_ON_TWO(Pack, operator+, Pack, hn::Add)
GRADPROJ_ON_TWO(Pack, operator-, Pack, hn::Sub)
GRADPROJ_ON_TWO(Pack, operator*, Pack, hn::Mul)
GRADPROJ_ON_TWO(Pack, operator/, Pack, hn::Div)
GRADPROJ_ON_TWO(Pack, min, Pack, hn::Min)
GRADPROJ_ON_TWO(Pack, max, Pack, hn::Max)
GRADPROJ_ON_ONE(Pack, operator-, Pack, hn::Neg)
GRADPROJ_ON_ONE(Pack, abs, Pack, hn::Abs)
GRADPROJ_ON_ONE(Pack, sqrt, Pack, hn::Sqrt)
GRADPROJ_ON_ONE(Pack, floor, Pack, hn::Floor)
GRADPROJ_ON_TWO(PackMask, operator<, Pack, hn::Lt)
GRADPROJ_ON_TWO(PackMask, operator<=, Pack, hn::Le)
GRADPROJ_ON_TWO(PackMask, operator>, Pack, hn::Gt)
GRADPROJ_ON_TWO(PackMask, operator>=, Pack, hn::Ge)
GRADPROJ_ON_TWO(PackMask, operator==, Pack, hn::Eq)
GRADPROJ_ON_TWO(PackMask, operator!=, Pack, differs)
GRADPROJ_ON_TWO(PackMask, operator&&, PackMask, hn::And)
GRADPROJ_ON_TWO(PackMask, operator||, PackMask, hn::Or)
GRADPROJ_ON_ONE(PackMask, operator!, PackMask, hn::Not)

GRADPROJ_INLINE Pack& operator+=(Pack& a, const Pack& b) { return a = a + b; }
GRADPROJ_INLINE Pack& operator-=(Pack& a, const Pack& b) { return a = a - b; }
GRADPROJ_INLINE Pack& operator*=(Pack& a, const Pack& b) { return a = a * b; }
GRADPROJ_INLINE PackMask operator&&(const PackMask& a, bool b) { return b ? a : Pack(1) < Pack(0); }
GRADPROJ_INLINE PackMask operator||(const PackMask& a, bool b) { return b ? Pack(0) < Pack(1) : a; }

GRADPROJ_INLINE Pack select(const PackMask& mask, const Pack& yes, const Pack& no) {
  return {blend(mask.low, yes.low, no.low), blend(mask.high, yes.high, no.high)};
}
GRADPROJ_INLINE Pack keep(const PackMask& mask, const Pack& value) {
  return {hn::IfThenElseZero(mask.low, value.low), hn::IfThenElseZero(mask.high, value.high)};
}
GRADPROJ_INLINE void set_if(const PackMask& mask, Pack& target, const Pack& value) {
  target = select(mask, value, target);
}
GRADPROJ_INLINE Pack mul_add(const Pack& a, const Pack& b, const Pack& c) {
  return {hn::MulAdd(a.low, b.low, c.low), hn::MulAdd(a.high, b.high, c.high)};
}
GRADPROJ_INLINE Pack neg_mul_add(const Pack& a, const Pack& b, const Pack& c) {
  return {hn::NegMulAdd(a.low, b.low, c.low), hn::NegMulAdd(a.high, b.high, c.high)};
}

GRADPROJ_INLINE bool any(const PackMask& mask) {
  return !hn::AllFalse(Tag(), hn::Or(mask.low, mask.high));
}

// Bit k is lane k.
GRADPROJ_INLINE unsigned lane_bits(const PackMask& mask) {
  std::uint8_t low[8];
  std::uint8_t high[8];
  hn::StoreMaskBits(Tag(), mask.low, low);
  hn::StoreMaskBits(Tag(), mask.high, high);
  return low[0] | unsigned{high[0]} << unsigned{kVectorLanes};
}

GRADPROJ_INLINE int count(const PackMask& mask) { return __builtin_popcount(lane_bits(mask)); }

template <class Visit>
GRADPROJ_INLINE void for_each_distinct(const Pack& index, const PackMask& active, Visit visit) {
  double values[Pack::kWidth];
  hn::StoreU(index.low, Tag(), values);
  hn::StoreU(index.high, Tag(), values + kVectorLanes);
  for (unsigned left = lane_bits(active); left != 0;) {
    const double value = values[__builtin_ctz(left)];
    const PackMask lanes = active && index == value;
    left &= (left - 1) & ~lane_bits(lanes);
    visit(static_cast<int>(value), lanes);
  }
}

#define GRADPROJ_FUNCTION(name, accuracy)                           \
  template <class... Vectors>                                       \
  GRADPROJ_INLINE Vector vector_##name(Vectors... operands) {       \
    return Vector{GRADPROJ_SLEEF(name, accuracy)(operands.raw...)}; \
  }
#define GRADPROJ_UNARY(name, op, accuracy) \
  GRADPROJ_FUNCTION(name, accuracy) GRADPROJ_ON_ONE(Pack, name, Pack, vector_##name)
#define GRADPROJ_BINARY(name, op, accuracy) \
  GRADPROJ_FUNCTION(name, accuracy) GRADPROJ_ON_TWO(Pack, name, Pack, vector_##name)
#define GRADPROJ_ADDRESS(name, op, accuracy) \
  case Op::op: return reinterpret_cast<const void*>(&GRADPROJ_SLEEF(name, accuracy));

// u10 is an error of at most 1 unit in the last place, u35 of 3.5.
// clang-format off
#define GRADPROJ_FUNCTIONS(UNARY, BINARY) \
  UNARY(exp, exp, u10)      \
  UNARY(log, log, u35)      \
  UNARY(log10, log10, u10)  \
  UNARY(sin, sin, u35)      \
  UNARY(cos, cos, u35)      \
  UNARY(tan, tan, u35)      \
  UNARY(asin, asin, u35)    \
  UNARY(acos, acos, u35)    \
  UNARY(atan, atan, u35)    \
  UNARY(sinh, sinh, u10)    \
  UNARY(cosh, cosh, u10)    \
  UNARY(tanh, tanh, u10)    \
  UNARY(asinh, asinh, u10)  \
  UNARY(acosh, acosh, u10)  \
  UNARY(atanh, atanh, u10)  \
  BINARY(pow, pow, u10)     \
  BINARY(atan2, atan2, u35) \
  BINARY(fmod, mod, )
// clang-format on

GRADPROJ_FUNCTIONS(GRADPROJ_UNARY, GRADPROJ_BINARY)

// The same functions, for emitted code to call.
static const void* address_of_function(Op op) {
  switch (op) {
    GRADPROJ_FUNCTIONS(GRADPROJ_ADDRESS, GRADPROJ_ADDRESS)
    default: return nullptr;
  }
}

#undef GRADPROJ_FUNCTIONS
#undef GRADPROJ_ADDRESS
#undef GRADPROJ_UNARY
#undef GRADPROJ_BINARY
#undef GRADPROJ_FUNCTION
#undef GRADPROJ_ON_ONE
#undef GRADPROJ_ON_TWO

}  // namespace HWY_NAMESPACE
}  // namespace gradproj::kernels
