#pragma once

#include "formats/ampl/provenance.hpp"
#include "formats/ampl/syntax.hpp"
#include "formats/ampl/value.hpp"
#include "model/graph.hpp"

namespace gradproj::ampl {

using model::Op;

// AMPL's operators on numbers and nodes, in terms of the graph's operations. Numbers are folded
// without touching the graph. A truth value is 1 or 0.
class Arithmetic {
 public:
  Arithmetic(model::Graph& graph, Provenance& provenance, WorkBudget& budget)
      : graph_(graph), provenance_(provenance), budget_(budget) {}

  model::NodeId node(Value value) {
    return value.is_node() ? value.node() : graph_.constant(value.number);
  }
  bool has_variables(Value value) const {
    return value.is_node() && graph_.has_variables(value.node());
  }

  Value unary(Op op, Value a);
  Value binary(Op op, Value a, Value b);
  Value select(Value condition, Value yes, Value no);
  Value apply(Operator op, Value a, Value b);

  Value is_false(Value a) { return binary(Op::equal, a, Value::of(0)); }
  Value is_whole(Value a) { return binary(Op::equal, unary(Op::floor, a), a); }
  Value ceil(Value a) { return unary(Op::neg, unary(Op::floor, unary(Op::neg, a))); }
  Value trunc(Value a);
  Value round(Value a);  // halves away from zero

 private:
  Value wrap(model::NodeId node);
  Value with_sign_of(Value a, Value magnitude);

  model::Graph& graph_;
  Provenance& provenance_;
  WorkBudget& budget_;
  model::NodeId nodes_paid_for_ = 0;
};

}  // namespace gradproj::ampl
