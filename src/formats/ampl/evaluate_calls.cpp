// The part of Evaluator that applies the built-in functions.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

#include "formats/ampl/evaluator.hpp"
#include "formats/ampl/lexer.hpp"

namespace gradproj::ampl {
namespace {

// Strictly between 0 and 1.
double unit_interval(std::uint64_t bits) {
  return (static_cast<double>(bits >> 12U) + 0.5) * 0x1p-52;
}

// Box and Muller's transform, written out since the standard library's differs between vendors.
double standard_normal(std::uint64_t bits) {
  return std::sqrt(-2 * std::log(unit_interval(bits))) *
         std::cos(2 * std::numbers::pi * unit_interval(mix_bits(bits)));
}

}  // namespace

Value Evaluator::evaluate_call(const Expr& call) {
  const Function& function = functions()[static_cast<std::size_t>(call.index)];
  switch (function.builtin) {
    case Builtin::operation:
    case Builtin::extremum: return evaluate_operation(call, function);
    case Builtin::ceil:
    case Builtin::round:
    case Builtin::trunc: return evaluate_rounding(call, function);
    case Builtin::uniform:
    case Builtin::uniform01:
    case Builtin::normal:
    case Builtin::normal01:
    case Builtin::exponential:
    case Builtin::irand224: return evaluate_random(call, function.builtin);
    case Builtin::precision:
    case Builtin::length:
    case Builtin::num: return evaluate_conversion(call, function.builtin);
    case Builtin::card:
    case Builtin::arity:
    case Builtin::first:
    case Builtin::last:
    case Builtin::member: return evaluate_set_function(call, function.builtin);
    default: return evaluate_order_function(call, function.builtin);
  }
}

Value Evaluator::evaluate_operation(const Expr& call, const Function& function) {
  if (function.builtin == Builtin::extremum) {
    using kernels::kInfinity;
    const Operator op = function.op == Op::min ? Operator::min : Operator::max;
    const std::vector<Value> values = evaluate_list(call[0]);
    if (values.empty()) return Value::of(op == Operator::min ? kInfinity : -kInfinity);
    Value result = values[0];
    for (const Value value : std::span(values).subspan(1)) {
      result = combine(op, result, value, call.span);
    }
    return result;
  }
  const Value argument = evaluate_numeric(call[0]);
  if (call.count == 2) return arithmetic_.binary(function.op, argument, evaluate_numeric(call[1]));
  const Value result = arithmetic_.unary(function.op, argument);
  if (function.op == Op::abs) note_kink("'abs'", result, call.span);
  if (function.op == Op::floor) note_kink("rounding", result, call.span);
  if (is_final(result) && std::isnan(result.number)) {
    fail(call.span, fmt::format("{}({}) is undefined", function.name, argument.number),
         "check the data, or guard the term with 'if'");
  }
  return result;
}

Value Evaluator::evaluate_rounding(const Expr& call, const Function& function) {
  const Value argument = evaluate_numeric(call[0]);
  note_kink("rounding", argument, call.span);
  if (function.builtin == Builtin::ceil) return arithmetic_.ceil(argument);
  const Value places = call.count == 2 ? evaluate_numeric(call[1]) : Value::of(0);
  const Value scale = arithmetic_.binary(Op::pow, Value::of(10), places);
  const Value scaled = arithmetic_.binary(Op::mul, argument, scale);
  const Value whole =
      function.builtin == Builtin::round ? arithmetic_.round(scaled) : arithmetic_.trunc(scaled);
  return arithmetic_.binary(Op::div, whole, scale);
}

// A draw is a hash of the call and the indices in scope, not the next of a sequence. So it is the
// same whichever parameters are swept, and in whatever order elements are needed.
Value Evaluator::evaluate_random(const Expr& call, Builtin builtin) {
  const Key indices = Key(dummies_).subspan(frame_base_, call.dummies_in_scope);
  budget_.spend(price::kRandomDraw + indices.size());
  const std::uint64_t command = frame_entity_ == nullptr ? commands_run_ : 0;
  const std::uint64_t bits = hash_of(indices, mix_bits(mix_bits(call.draw + 1) + command));
  switch (builtin) {
    case Builtin::uniform01: return Value::of(unit_interval(bits));
    case Builtin::normal01: return Value::of(standard_normal(bits));
    case Builtin::exponential: return Value::of(-std::log(unit_interval(bits)));
    case Builtin::irand224: return Value::of(static_cast<double>(bits >> 40U));
    default: break;
  }
  const Value first = evaluate_numeric(call[0]);
  const Value second = evaluate_numeric(call[1]);
  // The second argument of Normal is the variance.
  const bool is_uniform = builtin == Builtin::uniform;
  const Value spread =
      is_uniform ? arithmetic_.binary(Op::sub, second, first) : arithmetic_.unary(Op::sqrt, second);
  const Value draw = Value::of(is_uniform ? unit_interval(bits) : standard_normal(bits));
  return combine(Operator::add, first, arithmetic_.binary(Op::mul, spread, draw), call.span);
}

Value Evaluator::evaluate_conversion(const Expr& call, Builtin builtin) {
  budget_.spend(price::kConversion);
  if (builtin == Builtin::precision) {
    const double number = evaluate_settled_number(call[0], Role::argument);
    const double digits = evaluate_settled_number(call[1], Role::argument);
    constexpr double kDigitsOfDouble = 17;  // rounding to more changes nothing
    if (digits < 1 || digits > kDigitsOfDouble) return Value::of(number);
    return Value::of(
        parse_number(fmt::format("{:.{}g}", number, static_cast<int>(digits))).value_or(number));
  }
  const std::string text = text_of(settle(evaluate(call[0]), Role::argument, call[0].span));
  budget_.spend(text.size());
  if (builtin == Builtin::length) return Value::of(static_cast<double>(text.size()));
  const auto number = parse_number(text);
  if (!number) fail(call.span, fmt::format("{} is not a number", quote(text)), "check the data");
  return Value::of(*number);
}

Value Evaluator::evaluate_set_function(const Expr& call, Builtin builtin) {
  if (builtin == Builtin::arity) return Value::of(std::max(call[0].dimension, 1));
  const SetPtr set = evaluate_set(call.operands().back());
  const auto size = static_cast<double>(set->size());
  if (builtin == Builtin::card) return Value::of(size);
  double ordinal = builtin == Builtin::first ? 1 : size;
  if (builtin == Builtin::member) ordinal = evaluate_settled_number(call[0], Role::subscript);
  if (ordinal < 1 || ordinal > size || ordinal != std::floor(ordinal)) {
    fail(call.span, fmt::format("a set of {} members has no member number {}", size, ordinal),
         "guard this with a test on card()");
  }
  return Value::of(set->component(static_cast<std::size_t>(ordinal) - 1, 0));
}

// The set in next(i) is the expression that i runs over. It was parsed where fewer dummies were in
// scope, so its own dummies would overwrite some that are now in use.
SetPtr Evaluator::evaluate_in_copied_frame(const Expr& set, std::size_t dummies_in_scope) {
  const std::size_t outer_base = frame_base_;
  const Frame frame(*this, frame_entity_, {});
  budget_.spend(dummies_in_scope / price::kCopiedDummiesPerStep);
  std::copy_n(dummies_.data() + outer_base, dummies_in_scope, dummies_.data() + frame_base_);
  return evaluate_set(set);
}

Value Evaluator::evaluate_order_function(const Expr& call, Builtin builtin) {
  const Atom member = settle(evaluate(call[0]), Role::subscript, call[0].span);
  const SetPtr set = evaluate_in_copied_frame(call[1], call.dummies_in_scope);
  const auto position = set->find({&member, 1});
  if (!position) {
    if (builtin == Builtin::ord0) return Value::of(0);
    fail(call.span, fmt::format("{} is not a member of this set", strings_.spell(member)),
         "ord0() gives 0 for what is not a member");
  }
  if (builtin == Builtin::ord || builtin == Builtin::ord0) {
    return Value::of(static_cast<double>(*position) + 1);
  }
  const bool is_forward = builtin == Builtin::next || builtin == Builtin::nextw;
  const bool wraps =
      builtin == Builtin::nextw || builtin == Builtin::prevw ||
      (call[1].kind == ExprKind::reference && program_.entity(call[1].index).is_circular);
  const double steps = call.count == 3 ? evaluate_settled_number(call[2], Role::subscript) : 1;
  const auto size = static_cast<double>(set->size());
  double target = static_cast<double>(*position) + (is_forward ? steps : -steps);
  if (wraps) target -= size * std::floor(target / size);
  if (!(target >= 0 && target < size) || target != std::floor(target)) {
    fail(call.span,
         fmt::format("the set has no such member {} {}", is_forward ? "after" : "before",
                     strings_.spell(member)),
         "leave out the end with a condition, or declare the set 'circular'");
  }
  return Value::of(set->component(static_cast<std::size_t>(target), 0));
}

}  // namespace gradproj::ampl
