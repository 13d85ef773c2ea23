#include "model/substitute.hpp"

namespace gradproj::model {

std::vector<bool> cone_of(const Graph& graph, std::span<const NodeId> roots) {
  std::vector<bool> needed(static_cast<std::size_t>(graph.size()));
  for (const NodeId root : roots) needed[root] = true;
  for (NodeId id = graph.size() - 1; id >= 0; --id) {
    if (!needed[id]) continue;
    for (const NodeId operand : graph[id].operands) {
      if (operand != kNoNode) needed[operand] = true;
    }
  }
  return needed;
}

std::vector<NodeId> substitute(const Graph& source, std::span<const NodeId> roots, Graph& target,
                               const std::function<NodeId(const Node& leaf)>& replace) {
  const std::vector<bool> needed = cone_of(source, roots);
  std::vector<NodeId> image(needed.size(), kNoNode);
  for (NodeId id = 0; id < static_cast<NodeId>(needed.size()); ++id) {
    if (!needed[id]) continue;
    Node node = source[id];
    if (node.operands[0] == kNoNode) {
      image[id] = node.op == Op::constant ? target.constant(node.value) : replace(node);
      continue;
    }
    for (NodeId& operand : node.operands) {
      if (operand != kNoNode) operand = image[operand];
    }
    image[id] = target.rebuild(node.op, node.operands);
  }

  std::vector<NodeId> result;
  result.reserve(roots.size());
  for (const NodeId root : roots) result.push_back(image[root]);
  return result;
}

std::vector<NodeId> at_origin(Graph& graph, std::span<const NodeId> roots) {
  return substitute(graph, roots, graph, [&](const Node& leaf) {
    return leaf.op == Op::parameter ? graph.parameter(leaf.index()) : graph.constant(0);
  });
}

NodeId constant_term(Graph& graph, NodeId root) {
  const std::vector<bool> cone = cone_of(graph, {&root, 1});
  std::vector<NodeId> term(root + 1, graph.constant(0));
  for (NodeId id = 0; id <= root; ++id) {
    if (!cone[id]) continue;
    const Node node = graph[id];
    const auto [a, b, unused] = node.operands;
    const bool scales = (node.op == Op::mul && !graph.has_variables(a)) ||
                        ((node.op == Op::mul || node.op == Op::div) && !graph.has_variables(b));
    if (!graph.has_variables(id)) {
      term[id] = id;
    } else if (node.op == Op::neg) {
      term[id] = graph.neg(term[a]);
    } else if (node.op == Op::add || node.op == Op::sub || scales) {
      term[id] = graph.binary(node.op, term[a], term[b]);
    }
  }
  return term[root];
}

}  // namespace gradproj::model
