// The built-in functions.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>

#include "kernels/lanes/operation.hpp"

namespace gradproj::ampl {

// clang-format off
enum class Builtin : std::uint8_t {
  operation,  // one operation of the graph
  extremum, ceil, round, trunc, precision,
  uniform, uniform01, normal, normal01, exponential, irand224,
  length, num,
  card, arity, first, last, member, ord, ord0, next, nextw, prev, prevw
};
// clang-format on

inline bool is_random(Builtin builtin) {
  return builtin >= Builtin::uniform && builtin <= Builtin::irand224;
}

struct Function {
  std::string_view name;
  Builtin builtin;
  // A letter for each argument: v for a value, s for a set. Those from `required` on are optional,
  // and "*" is any list of values.
  std::string_view arguments;
  unsigned required;
  kernels::Op op = kernels::Op::copy;
};

std::span<const Function> functions();

}  // namespace gradproj::ampl
