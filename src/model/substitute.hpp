#pragma once

#include <functional>
#include <span>
#include <vector>

#include "model/graph.hpp"

namespace gradproj::model {

// The nodes that `roots` depend on, themselves included.
std::vector<bool> cone_of(const Graph& graph, std::span<const NodeId> roots);

// Builds `roots` again in `target`, which may be `source` itself, with each leaf that is not a
// constant replaced by the node that `replace` gives for it.
std::vector<NodeId> substitute(const Graph& source, std::span<const NodeId> roots, Graph& target,
                               const std::function<NodeId(const Node& leaf)>& replace);

// The value of each root where all variables are zero.
std::vector<NodeId> at_origin(Graph& graph, std::span<const NodeId> roots);

// The sum of the terms of `root` that have no variables, as it is written.
NodeId constant_term(Graph& graph, NodeId root);

}  // namespace gradproj::model
