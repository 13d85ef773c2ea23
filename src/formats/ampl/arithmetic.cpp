#include "formats/ampl/arithmetic.hpp"

#include <algorithm>
#include <cmath>

namespace gradproj::ampl {

// A node can never decide the structure, so its origin is of no interest.
Value Arithmetic::wrap(model::NodeId node) {
  const auto added = static_cast<std::size_t>(graph_.size() - nodes_paid_for_);
  nodes_paid_for_ = graph_.size();
  budget_.spend(std::max(price::kNodeSearch, added * price::kNewNode));
  const model::Node built = graph_[node];
  return built.op == Op::constant ? Value::of(built.value) : Value::of_node(node);
}

Value Arithmetic::unary(Op op, Value a) {
  if (a.is_node()) return wrap(graph_.unary(op, a.node()));
  if (op != Op::neg) budget_.spend(price::kLibraryCall);
  return Value::of(kernels::apply(op, a.number, 0.0), a.origin);
}

Value Arithmetic::binary(Op op, Value a, Value b) {
  if (a.is_node() || b.is_node()) {
    const model::NodeId left = node(a);
    return wrap(graph_.binary(op, left, node(b)));
  }
  if (op == Op::pow || op == Op::atan2 || op == Op::mod) budget_.spend(price::kLibraryCall);
  if (op == Op::mod && std::abs(a.number) > price::kLongQuotient * std::abs(b.number))
    budget_.spend(price::kLongRemainder);
  return Value::of(kernels::apply(op, a.number, b.number), provenance_.join(a.origin, b.origin));
}

Value Arithmetic::select(Value condition, Value yes, Value no) {
  if (!condition.is_node()) {
    Value chosen = condition.number != 0 ? yes : no;
    if (chosen.is_node()) return chosen;
    chosen.origin = provenance_.join(condition.origin, chosen.origin);
    return chosen;
  }
  const model::NodeId if_true = node(yes);
  return wrap(graph_.select(condition.node(), if_true, node(no)));
}

Value Arithmetic::with_sign_of(Value a, Value magnitude) {
  const Value negated = unary(Op::neg, magnitude);
  return select(binary(Op::less, a, Value::of(0)), negated, magnitude);
}

Value Arithmetic::trunc(Value a) { return with_sign_of(a, unary(Op::floor, unary(Op::abs, a))); }

Value Arithmetic::round(Value a) {
  return with_sign_of(a, unary(Op::floor, binary(Op::add, unary(Op::abs, a), Value::of(0.5))));
}

Value Arithmetic::apply(Operator op, Value a, Value b) {
  switch (op) {
    case Operator::add: return binary(Op::add, a, b);
    case Operator::subtract: return binary(Op::sub, a, b);
    case Operator::multiply: return binary(Op::mul, a, b);
    case Operator::divide: return binary(Op::div, a, b);
    case Operator::power: return binary(Op::pow, a, b);
    case Operator::remainder: return binary(Op::mod, a, b);
    case Operator::quotient: return trunc(binary(Op::div, a, b));
    case Operator::positive_difference: return binary(Op::max, binary(Op::sub, a, b), Value::of(0));
    case Operator::min: return binary(Op::min, a, b);
    case Operator::max: return binary(Op::max, a, b);
    case Operator::less: return binary(Op::less, a, b);
    case Operator::less_equal: return binary(Op::less_equal, a, b);
    case Operator::greater: return binary(Op::less, b, a);
    case Operator::greater_equal: return binary(Op::less_equal, b, a);
    case Operator::equal: return binary(Op::equal, a, b);
    case Operator::not_equal: return is_false(binary(Op::equal, a, b));
    case Operator::all: return select(a, is_false(is_false(b)), Value::of(0));
    case Operator::any: return select(a, Value::of(1), is_false(is_false(b)));
    default: return a;  // the operators on sets and strings never come here
  }
}

}  // namespace gradproj::ampl
