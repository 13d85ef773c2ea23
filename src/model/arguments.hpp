// What the arguments of a model's functions say at a point: whether they are in their domains, and
// how far a variable can move before the functions notice. `roots` are the objective and the rows.
#pragma once

#include <span>
#include <vector>

#include "model/graph.hpp"

namespace gradproj::model {

// For each of the n variables, a number whose sign says which way it should move, to bring the
// arguments that are outside their domains, or on their edges, inside.
std::vector<NodeId> way_into_domain(Graph& graph, std::span<const NodeId> roots, int n);

// A row or the objective, and the size of the side that it is compared with, if any.
struct SizedRoot {
  NodeId node;
  NodeId side;
};

// For each variable, the largest rate at which it moves an argument, in the argument's own unit.
// That is 1 for exp, sin and their like, and its size for a root, a logarithm or a divisor. For a
// factor it is the size at which the product would be as large as the terms of its row. So this
// sees what a first derivative misses near 0, at a peak or on a plateau.
std::vector<NodeId> argument_rates(Graph& graph, std::span<const SizedRoot> roots, int n);

// Not 0 at a point where some function has no derivative. A zero in the data does not count:
// sqrt(d t) is constant in d if t is 0. Where this is 0, so is any 0 times infinity in the chain
// rule. Gives kNoNode if there can be no such product.
NodeId singularity_count(Graph& graph, std::span<const NodeId> roots);

// The sum of the arguments that lie on the edge of their domains. There is no derivative by a
// parameter that moves this.
NodeId singular_arguments(Graph& graph, std::span<const NodeId> roots);

}  // namespace gradproj::model
