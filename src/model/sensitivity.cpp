#include "model/sensitivity.hpp"

#include "kernels/model/compiled_model.hpp"
#include "model/arguments.hpp"

namespace gradproj::model {
namespace {

// 1 where two different limits coincide and at least one moves with the parameters.
NodeId coincide(Graph& graph, NodeId a, NodeId b) {
  const bool cannot_part = a == b || (graph.number(a) && graph.number(b));
  return cannot_part ? graph.constant(0) : graph.binary(Op::equal, a, b);
}

// For each side of each constraint, whether another limit coincides with it. That is a pair of
// dependent constraints, which the solver cannot see once they have been merged.
std::vector<NodeId> hidden_ties(Formulation& formulation, const Structure& structure, bool upper) {
  Graph& graph = formulation.graph;
  std::vector<NodeId> ties;
  std::vector<NodeId> tightest;
  for (std::size_t j = 0; j < structure.lower.size(); ++j) {
    ties.push_back(graph.constant(0));
    tightest.push_back(upper ? formulation.variables[j].upper : formulation.variables[j].lower);
  }
  for (const BoundRow& row : structure.bound_rows) {
    const int j = row.variable;
    const NodeId bound = upper ? row.upper : row.lower;
    const NodeId in_force =
        graph.binary(Op::equal, bound, upper ? structure.upper[j] : structure.lower[j]);
    ties[j] = graph.add(ties[j], graph.mul(in_force, coincide(graph, bound, tightest[j])));
    tightest[j] = graph.binary(upper ? Op::min : Op::max, tightest[j], bound);
  }
  ties.resize(ties.size() + structure.rows.size(), graph.constant(0));
  return ties;
}

}  // namespace

std::vector<NodeId> sensitivity_nodes(Formulation& formulation, const Structure& structure,
                                      int count, const std::function<NodeId(int k)>& multiplier) {
  Graph& graph = formulation.graph;
  const int n = static_cast<int>(formulation.variables.size());
  const int m = static_cast<int>(structure.rows.size());
  const NodeId zero = graph.constant(0);

  std::vector<NodeId> roots(1 + n, zero);
  roots[0] = structure.objective;
  for (const GradientEntry& entry : structure.objective_gradient)
    roots[1 + entry.index] = entry.node;
  for (int i = 0; i < m; ++i) {
    for (const GradientEntry& entry : structure.rows[i].gradient) {
      NodeId& sum = roots[1 + entry.index];
      sum = graph.sub(sum, graph.mul(multiplier(n + i), entry.node));
    }
  }
  std::vector<NodeId> undefined(roots.size(), zero);
  for (const bool upper : {false, true}) {
    const std::vector<NodeId>& bounds = upper ? structure.upper : structure.lower;
    roots.insert(roots.end(), bounds.begin(), bounds.end());
    for (const Row& row : structure.rows)
      roots.push_back(graph.sub(upper ? row.upper : row.lower, row.body));
    const std::vector<NodeId> ties = hidden_ties(formulation, structure, upper);
    undefined.insert(undefined.end(), ties.begin(), ties.end());
  }

  const auto size = static_cast<std::size_t>(kernels::report_size_per_parameter(n, m));
  std::vector<NodeId> nodes(size * count, zero);
  const std::vector<Gradient> derivatives = gradients(graph, roots, Op::parameter);
  for (std::size_t k = 0; k < size; ++k) {
    for (const GradientEntry& entry : derivatives[k]) {
      if (entry.index < count) nodes[entry.index * size + k] = entry.node;
    }
    for (int p = 0; p < count; ++p) {
      NodeId& node = nodes[p * size + k];
      node = graph.select(undefined[k], graph.constant(kernels::kNaN), node);
    }
  }

  // The report takes 0 times infinity for 0, which holds only while that 0 stays one.
  std::vector<NodeId> functions(roots.begin() + 1 + n, roots.end());
  functions.push_back(structure.objective);
  const NodeId singular = singular_arguments(graph, functions);
  for (const Gradient& gradient : gradients(graph, {&singular, 1}, Op::parameter)) {
    for (const GradientEntry& entry : gradient) {
      if (entry.index >= count) continue;
      NodeId& node = nodes[entry.index * size];
      node = graph.select(entry.node, graph.constant(kernels::kNaN), node);
    }
  }

  // Sides that meet and then move apart, or across each other, are a tie as well.
  for (int k = 0; k < n + m; ++k) {
    const NodeId meet =
        k < n ? coincide(graph, structure.lower[k], structure.upper[k])
              : coincide(graph, structure.rows[k - n].lower, structure.rows[k - n].upper);
    for (int p = 0; p < count; ++p) {
      NodeId& lower = nodes[p * size + 1 + n + k];
      NodeId& upper = nodes[p * size + 1 + n + n + m + k];
      const NodeId shared =
          graph.select(graph.binary(Op::equal, lower, upper), lower, graph.constant(kernels::kNaN));
      lower = graph.select(meet, shared, lower);
      upper = graph.select(meet, shared, upper);
    }
  }
  return nodes;
}

}  // namespace gradproj::model
