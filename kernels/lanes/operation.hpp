// The operations of a model. The graph folds constants and the tape computes with one definition.
#pragma once

#include <cstdint>

#include "kernels/lanes/scalar.hpp"

namespace gradproj::kernels {

// clang-format off
enum class Op : std::uint8_t {
  // Leaves of the graph. A weight multiplies the objective or a row in the Lagrangian.
  constant, variable, parameter, weight,
  // One operand.
  copy, neg, abs, floor, sqrt, exp, log, log10,
  sin, cos, tan, asin, acos, atan, sinh, cosh, tanh, asinh, acosh, atanh,
  // Two operands. A comparison gives 1 or 0.
  add, sub, mul, div, pow, atan2, mod, min, max, less, less_equal, equal,
  strong_mul,  // a b, but 0 where either is 0, even if the other is NaN
  // Three operands.
  select,      // a != 0 ? b : c
  // Fused forms, on the tape only; k is the instruction's immediate number.
  mul_add, neg_mul_add,                // c + a b, c - a b
  add_k, mul_k, k_sub, k_div, mul_k_add  // a + k, a k, k - a, k / a, a k + b
};
// clang-format on

template <class Lane>
GRADPROJ_INLINE Mask<Lane> is_nan(const Lane& a) {
  return !(a == a);  // NOLINT(misc-redundant-expression)
}

template <class Lane>
GRADPROJ_INLINE Mask<Lane> is_finite(const Lane& a) {
  return abs(a) < kInfinity;
}

// An operation of one or two operands; the former ignore b.
template <class Lane>
GRADPROJ_STAGE Lane apply(Op op, const Lane& a, const Lane& b) {
  switch (op) {
    case Op::neg: return -a;
    case Op::abs: return abs(a);
    case Op::floor: return floor(a);
    case Op::sqrt: return sqrt(a);
    case Op::exp: return exp(a);
    case Op::log: return log(a);
    case Op::log10: return log10(a);
    case Op::sin: return sin(a);
    case Op::cos: return cos(a);
    case Op::tan: return tan(a);
    case Op::asin: return asin(a);
    case Op::acos: return acos(a);
    case Op::atan: return atan(a);
    case Op::sinh: return sinh(a);
    case Op::cosh: return cosh(a);
    case Op::tanh: return tanh(a);
    case Op::asinh: return asinh(a);
    case Op::acosh: return acosh(a);
    case Op::atanh: return atanh(a);
    case Op::add: return a + b;
    case Op::sub: return a - b;
    case Op::mul: return a * b;
    case Op::div: return a / b;
    case Op::pow: return pow(a, b);
    case Op::atan2: return atan2(a, b);
    case Op::mod: return fmod(a, b);
    case Op::min: return select(a <= b || is_nan(a), a, b);
    case Op::max: return select(a >= b || is_nan(a), a, b);
    case Op::less: return keep(a < b, Lane(1));
    case Op::less_equal: return keep(a <= b, Lane(1));
    case Op::equal: return keep(a == b, Lane(1));
    case Op::strong_mul: return keep(!(a == 0.0 || b == 0.0), a * b);
    default: return a;
  }
}

}  // namespace gradproj::kernels
