#include "formats/ampl/functions.hpp"

#include <array>

namespace gradproj::ampl {
namespace {

using kernels::Op;

constexpr Function unary(std::string_view name, Op op) {
  return {name, Builtin::operation, "v", 1, op};
}

constexpr std::array kFunctions = {
    unary("sqrt", Op::sqrt),
    unary("exp", Op::exp),
    unary("log", Op::log),
    unary("log10", Op::log10),
    unary("sin", Op::sin),
    unary("cos", Op::cos),
    unary("tan", Op::tan),
    unary("asin", Op::asin),
    unary("acos", Op::acos),
    unary("atan", Op::atan),
    unary("sinh", Op::sinh),
    unary("cosh", Op::cosh),
    unary("tanh", Op::tanh),
    unary("asinh", Op::asinh),
    unary("acosh", Op::acosh),
    unary("atanh", Op::atanh),
    unary("abs", Op::abs),
    unary("floor", Op::floor),
    Function{"atan2", Builtin::operation, "vv", 2, Op::atan2},
    Function{"min", Builtin::extremum, "*", 1, Op::min},
    Function{"max", Builtin::extremum, "*", 1, Op::max},
    Function{"ceil", Builtin::ceil, "v", 1},
    Function{"round", Builtin::round, "vv", 1},
    Function{"trunc", Builtin::trunc, "vv", 1},
    Function{"precision", Builtin::precision, "vv", 2},
    Function{"Uniform", Builtin::uniform, "vv", 2},
    Function{"Uniform01", Builtin::uniform01, "", 0},
    Function{"Normal", Builtin::normal, "vv", 2},
    Function{"Normal01", Builtin::normal01, "", 0},
    Function{"Exponential", Builtin::exponential, "", 0},
    Function{"Irand224", Builtin::irand224, "", 0},
    Function{"length", Builtin::length, "v", 1},
    Function{"num", Builtin::num, "v", 1},
    Function{"card", Builtin::card, "s", 1},
    Function{"arity", Builtin::arity, "s", 1},
    Function{"first", Builtin::first, "s", 1},
    Function{"last", Builtin::last, "s", 1},
    Function{"member", Builtin::member, "vs", 2},
    Function{"ord", Builtin::ord, "vs", 1},
    Function{"ord0", Builtin::ord0, "vs", 1},
    Function{"next", Builtin::next, "vsv", 1},
    Function{"nextw", Builtin::nextw, "vsv", 1},
    Function{"prev", Builtin::prev, "vsv", 1},
    Function{"prevw", Builtin::prevw, "vsv", 1},
};

}  // namespace

std::span<const Function> functions() { return kFunctions; }

}  // namespace gradproj::ampl
