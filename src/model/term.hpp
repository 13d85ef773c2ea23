#pragma once

#include <cmath>

#include "model/graph.hpp"

namespace gradproj::model {

// factor * node. Derivatives are sums of long products; keeping their numbers apart means that
// constants multiply without a node each, and that products which differ only by a number are one.
struct Term {
  double factor = 0;
  NodeId node = kNoNode;  // kNoNode stands for 1

  bool is_zero() const { return factor == 0; }
};

class TermAlgebra {
 public:
  // With `guarded` products, zero times NaN is zero. That keeps the branch of an `if` that was not
  // taken out of the derivative.
  TermAlgebra(Graph& graph, bool guarded)
      : graph_(graph), product_(guarded ? Op::strong_mul : Op::mul) {}

  Term of(NodeId id, double factor = 1) const {
    const Node node = graph_[id];
    if (node.op == Op::constant) return {factor * node.value, kNoNode};
    if (node.op == Op::neg) return {-factor, node.operands[0]};
    if (node.op == Op::mul) {
      if (const auto inner = graph_.number(node.operands[0]))
        return {factor * *inner, node.operands[1]};
    }
    return {factor, id};
  }

  NodeId node(Term term) const {
    const NodeId factor = graph_.constant(term.factor);
    return term.node == kNoNode ? factor : graph_.mul(factor, term.node);
  }

  Term mul(Term a, Term b) const {
    if (a.is_zero() || b.is_zero()) return {};
    const double factor = a.factor * b.factor;
    if (a.node == kNoNode) return {factor, b.node};
    if (b.node == kNoNode) return {factor, a.node};
    return {factor, graph_.binary(product_, a.node, b.node)};
  }

  Term add(Term a, Term b) const {
    if (a.is_zero()) return b;
    if (b.is_zero()) return a;
    if (a.node == b.node) return {a.factor + b.factor, a.node};
    if (std::abs(a.factor) != std::abs(b.factor)) return {1, graph_.add(node(a), node(b))};
    return {a.factor, graph_.add(node({1, a.node}), node({b.factor / a.factor, b.node}))};
  }

  void add_product(Term& sum, Term a, Term b) const { sum = add(sum, mul(a, b)); }

  Term magnitude(Term a) const {
    return {std::abs(a.factor), a.node == kNoNode ? kNoNode : graph_.unary(Op::abs, a.node)};
  }

 private:
  Graph& graph_;
  Op product_;
};

}  // namespace gradproj::model
