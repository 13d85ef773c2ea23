#include "model/partials.hpp"

#include <numbers>

namespace gradproj::model {
namespace {

// The rules for one node v = op(a, b). Second derivatives are lazy, since they add nodes.
class Rules {
 public:
  Rules(Graph& graph, const TermAlgebra& terms, NodeId id)
      : g_(graph),
        t_(terms),
        node_(graph[id]),
        v_(id),
        a_(node_.operands[0]),
        b_(node_.operands[1]) {}

  Term first(int operand) {
    const bool by_a = operand == 0;
    switch (node_.op) {
      case Op::neg: return {-1};
      case Op::abs: return t_.of(g_.select(g_.binary(Op::less, a_, k(0)), k(-1), k(1)));
      case Op::sqrt: return t_.of(inverse(v_), 0.5);
      case Op::exp: return t_.of(v_);
      case Op::log: return t_.of(inverse(a_));
      case Op::log10: return t_.of(inverse(a_), std::numbers::log10e);
      case Op::sin: return t_.of(g_.unary(Op::cos, a_));
      case Op::cos: return t_.of(g_.unary(Op::sin, a_), -1);
      case Op::tan: return t_.of(g_.add(k(1), square(v_)));
      case Op::asin: return t_.of(inverse_root(g_.sub(k(1), square(a_))));
      case Op::acos: return t_.of(inverse_root(g_.sub(k(1), square(a_))), -1);
      case Op::atan: return t_.of(inverse(g_.add(k(1), square(a_))));
      case Op::sinh: return t_.of(g_.unary(Op::cosh, a_));
      case Op::cosh: return t_.of(g_.unary(Op::sinh, a_));
      case Op::tanh: return t_.of(g_.sub(k(1), square(v_)));
      case Op::asinh: return t_.of(inverse_root(g_.add(k(1), square(a_))));
      case Op::acosh: return t_.of(inverse_root(g_.sub(square(a_), k(1))));
      case Op::atanh: return t_.of(inverse(g_.sub(k(1), square(a_))));
      case Op::add: return {1};
      case Op::sub: return {by_a ? 1.0 : -1.0};
      case Op::mul:
      case Op::strong_mul: return t_.of(by_a ? b_ : a_);
      case Op::div: return by_a ? t_.of(inverse(b_)) : t_.mul(t_.of(v_, -1), t_.of(inverse(b_)));
      case Op::pow: return by_a ? t_.mul(t_.of(b_), t_.of(lowered_power(1))) : t_.of(times_log(v_));
      case Op::atan2: return t_.mul(by_a ? t_.of(b_) : t_.of(a_, -1), t_.of(inverse_radius()));
      case Op::mod: return by_a ? Term{1} : t_.of(g_.div(g_.sub(v_, a_), b_));
      case Op::min: return branch(g_.binary(Op::less_equal, a_, b_), by_a);
      case Op::max: return branch(g_.binary(Op::less_equal, b_, a_), by_a);
      case Op::select: return operand == 0 ? Term{} : branch(a_, operand == 1);
      default: return {};  // floor and the comparisons
    }
  }

  // `which` counts the derivatives that are by b: 0, 1 or 2.
  Term second(int which) {
    switch (node_.op) {
      case Op::sqrt: return t_.mul({-2}, cube(first(0)));
      case Op::exp:
      case Op::sinh:
      case Op::cosh: return t_.of(v_);
      case Op::sin:
      case Op::cos: return t_.of(v_, -1);
      case Op::log:
      case Op::log10: return t_.mul(first(0), t_.of(inverse(a_), -1));
      case Op::tan: return t_.mul(first(0), t_.of(v_, 2));
      case Op::tanh: return t_.mul(first(0), t_.of(v_, -2));
      case Op::asin:
      case Op::acos: return t_.mul(t_.of(a_), cube(first(0)));
      case Op::asinh:
      case Op::acosh: return t_.mul(t_.of(a_, -1), cube(first(0)));
      case Op::atan: return t_.mul(t_.of(a_, -2), t_.mul(first(0), first(0)));
      case Op::atanh: return t_.mul(t_.of(a_, 2), t_.mul(first(0), first(0)));
      case Op::mul:
      case Op::strong_mul: return {which == 1 ? 1.0 : 0.0};
      case Op::div:
        return which == 0 ? Term{} : t_.mul(first(which - 1), t_.of(inverse(b_), -which));
      case Op::pow: return second_of_power(which);
      case Op::atan2: {
        const Term by_a = first(0);
        const Term by_b = first(1);
        if (which != 1) return t_.mul({which == 0 ? 2.0 : -2.0}, t_.mul(by_a, by_b));
        return t_.add(t_.mul(by_b, by_b), t_.mul({-1}, t_.mul(by_a, by_a)));
      }
      default: return {};
    }
  }

 private:
  NodeId k(double value) { return g_.constant(value); }
  NodeId square(NodeId x) { return g_.mul(x, x); }
  NodeId inverse(NodeId x) { return g_.div(k(1), x); }
  NodeId inverse_root(NodeId x) { return inverse(g_.unary(Op::sqrt, x)); }
  NodeId inverse_radius() { return inverse(g_.add(square(a_), square(b_))); }
  NodeId times_log(NodeId x) { return g_.binary(Op::strong_mul, x, g_.unary(Op::log, a_)); }
  Term cube(Term x) { return t_.mul(x, t_.mul(x, x)); }

  Term branch(NodeId condition, bool taken_if_true) {
    return t_.of(g_.select(condition, k(taken_if_true ? 1 : 0), k(taken_if_true ? 0 : 1)));
  }

  // a^(b - order), by dividing a^b, which is many times cheaper than another pow.
  NodeId lowered_power(int order) {
    const NodeId higher = order == 1 ? v_ : lowered_power(order - 1);
    return g_.select(a_, g_.div(higher, a_), g_.binary(Op::pow, k(0), g_.sub(b_, k(order))));
  }

  Term second_of_power(int which) {
    if (which == 2) return t_.of(times_log(times_log(v_)));
    if (which == 1) return t_.of(g_.add(lowered_power(1), g_.mul(b_, times_log(lowered_power(1)))));
    return t_.of(g_.binary(Op::strong_mul, g_.mul(b_, g_.sub(b_, k(1))), lowered_power(2)));
  }

  Graph& g_;
  const TermAlgebra& t_;
  Node node_;
  NodeId v_;
  NodeId a_;
  NodeId b_;
};

}  // namespace

Partials partials_of(Graph& graph, const TermAlgebra& terms, NodeId id,
                     const std::array<bool, 3>& varies, bool with_second) {
  const Node node = graph[id];
  if (node.op == Op::mul && node.operands[0] == node.operands[1]) {
    return {1, {node.operands[0]}, {terms.of(node.operands[0], 2)}, {Term{2}}};
  }

  Rules rules(graph, terms, id);
  Partials partials;
  std::array<int, 2> position{};
  for (int i = node.op == Op::select ? 1 : 0; i < 3; ++i) {
    if (!varies[i]) continue;
    position[partials.count] = i;
    partials.operand[partials.count] = node.operands[i];
    partials.first[partials.count++] = rules.first(i);
  }
  for (int i = 0; with_second && i < partials.count; ++i) {
    for (int j = i; j < partials.count; ++j) {
      partials.second[i + j] = rules.second(position[i] + position[j]);
    }
  }
  return partials;
}

}  // namespace gradproj::model
