#include "model/duals.hpp"

namespace gradproj::model {

std::vector<NodeId> dual_nodes(Formulation& formulation, const Structure& structure,
                               const std::function<NodeId(int k)>& multiplier) {
  Graph& graph = formulation.graph;
  const int n = static_cast<int>(formulation.variables.size());
  const NodeId zero = graph.constant(0);
  std::vector<NodeId> duals(formulation.constraints.size());
  for (std::size_t i = 0; i < structure.rows.size(); ++i) {
    duals[structure.rows[i].constraint] = multiplier(n + static_cast<int>(i));
  }

  // A bound's multiplier goes to the first row that sets that bound.
  std::vector<NodeId> unclaimed_lower(n);
  std::vector<NodeId> unclaimed_upper(n);
  for (int j = 0; j < n; ++j) {
    unclaimed_lower[j] = graph.binary(Op::max, multiplier(j), zero);
    unclaimed_upper[j] = graph.binary(Op::min, multiplier(j), zero);
  }
  const auto claim = [&](NodeId& unclaimed, NodeId sets_the_bound) {
    const NodeId share = graph.select(sets_the_bound, unclaimed, zero);
    unclaimed = graph.select(sets_the_bound, zero, unclaimed);
    return share;
  };
  for (const BoundRow& row : structure.bound_rows) {
    const int j = row.variable;
    const NodeId at_lower =
        claim(unclaimed_lower[j], graph.binary(Op::less_equal, structure.lower[j], row.lower));
    const NodeId at_upper =
        claim(unclaimed_upper[j], graph.binary(Op::less_equal, row.upper, structure.upper[j]));
    duals[row.constraint] =
        graph.div(graph.add(at_lower, at_upper), graph.constant(row.coefficient));
  }

  if (formulation.maximize) {
    for (NodeId& dual : duals) dual = graph.neg(dual);
  }
  return duals;
}

}  // namespace gradproj::model
