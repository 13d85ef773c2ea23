#include "jit/emit/cuda_statements.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>

namespace gradproj::jit {
namespace {

using kernels::Op;

std::string literal(double number, Precision precision) {
  // The solver's stand-ins for 0 and for infinity must stay what they are in single precision.
  constexpr double kLargestSingle = 1e30;
  if (!std::isfinite(number)) {
    return fmt::format("{}(__longlong_as_double({:#x}ULL))",
                       precision == Precision::full ? "" : "float",
                       std::bit_cast<std::uint64_t>(number));
  }
  if (precision == Precision::full) return fmt::format("({:a})", number);
  const double size =
      number == 0 ? 0 : std::clamp(std::abs(number), 1 / kLargestSingle, kLargestSingle);
  return fmt::format("({:a}f)", static_cast<float>(std::copysign(size, number)));
}

const char* function_name(Op function) {
  switch (function) {
    case Op::exp: return "exp";
    case Op::log: return "log";
    case Op::log10: return "log10";
    case Op::sin: return "sin";
    case Op::cos: return "cos";
    case Op::tan: return "tan";
    case Op::asin: return "asin";
    case Op::acos: return "acos";
    case Op::atan: return "atan";
    case Op::sinh: return "sinh";
    case Op::cosh: return "cosh";
    case Op::tanh: return "tanh";
    case Op::asinh: return "asinh";
    case Op::acosh: return "acosh";
    case Op::atanh: return "atanh";
    case Op::pow: return "pow";
    case Op::atan2: return "atan2";
    default: return "fmod";
  }
}

// In terms of the operands {0}, {1} and {2}.
const char* formula(Code code) {
  switch (code) {
    case Code::neg: return "-{0}";
    case Code::abs: return "fabs({0})";
    case Code::sqrt: return "sqrt({0})";
    case Code::floor: return "floor({0})";
    case Code::add: return "{0} + {1}";
    case Code::sub: return "{0} - {1}";
    case Code::mul: return "{0} * {1}";
    case Code::div: return "{0} / {1}";
    case Code::min: return "{0} < {1} ? {0} : {1}";
    case Code::max: return "{0} > {1} ? {0} : {1}";
    case Code::mul_add: return "fma({0}, {1}, {2})";
    case Code::neg_mul_add: return "fma(-{0}, {1}, {2})";
    case Code::less: return "{0} < {1}";
    case Code::less_equal: return "{0} <= {1}";
    case Code::equal: return "{0} == {1}";
    case Code::both: return "{0} & {1}";
    case Code::either: return "{0} | {1}";
    case Code::only_second: return "!{0} & {1}";
    case Code::select: return "{0} ? {1} : {2}";
    case Code::keep: return "{0} ? {1} : 0";
    case Code::drop: return "{0} ? 0 : {1}";
    default: return "{0}";
  }
}

}  // namespace

std::string cuda_statements(const Listing& listing, Precision precision,
                            const std::function<std::string(int)>& row) {
  const char* number = precision == Precision::full ? "double" : "float";
  const auto name = [&](Id id) -> std::string {
    if (id == kNone) return "";
    const Node& node = listing[id];
    if (node.code == Code::constant) return literal(node.number, precision);
    // A row is read where it is needed, so that it takes no register until then.
    if (node.code == Code::load) return fmt::format("{}({})", number, row(node.row()));
    return fmt::format("v{}", id);
  };
  std::string text;
  for (Id id = 0; id < std::ssize(listing); ++id) {
    const Node& node = listing[id];
    if (node.code <= Code::load) continue;
    const std::string a = name(node.operands[0]);
    const std::string b = name(node.operands[1]);
    const std::string c = name(node.operands[2]);
    if (node.code == Code::store) {
      text += fmt::format("{} = {};\n", row(node.row()), a);
      continue;
    }
    const std::string value =
        node.code == Code::call
            ? fmt::format("{}({}{}{})", function_name(node.function), a, b.empty() ? "" : ", ", b)
            : fmt::format(fmt::runtime(formula(node.code)), a, b, c);
    text += fmt::format("const {} v{} = {};\n", gives_mask(node.code) ? "bool" : number, id, value);
  }
  return text;
}

}  // namespace gradproj::jit
