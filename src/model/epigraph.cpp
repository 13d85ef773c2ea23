#include "model/epigraph.hpp"

#include "model/substitute.hpp"

namespace gradproj::model {

Formulation epigraph_of(const Formulation& formulation, const Structure& structure) {
  Formulation lifted = formulation;
  Graph& graph = lifted.graph;
  const NodeId at_start =
      substitute(graph, {&structure.objective, 1}, graph, [&](const Node& leaf) {
        const int j = leaf.index();
        if (leaf.op == Op::parameter) return graph.parameter(j);
        return graph.binary(Op::min,
                            graph.binary(Op::max, lifted.variables[j].start, structure.lower[j]),
                            structure.upper[j]);
      }).front();
  // A start with no objective is an evaluation error, not an invalid input.
  const NodeId infinity = graph.constant(kernels::kInfinity);
  const NodeId is_finite = graph.binary(Op::less, graph.unary(Op::abs, at_start), infinity);
  const NodeId size = graph.binary(Op::min, graph.unary(Op::abs, at_start), graph.constant(1));
  const NodeId margin = graph.select(size, size, graph.constant(1));
  const NodeId start = graph.select(is_finite, graph.add(at_start, margin), graph.constant(0));

  const NodeId t = graph.variable(static_cast<int>(lifted.variables.size()));
  lifted.variables.push_back({"", graph.neg(infinity), infinity, start});
  lifted.constraints.push_back(
      {"", graph.sub(structure.objective, t), graph.neg(infinity), graph.constant(0)});
  lifted.objective = lifted.maximize ? graph.neg(t) : t;
  return lifted;
}

}  // namespace gradproj::model
