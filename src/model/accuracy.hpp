// What a model can tell of its own accuracy, as further nodes of its graph.
#pragma once

#include <span>
#include <vector>

#include "model/least_squares.hpp"

namespace gradproj::model {

// The rounding error of `root` in units of epsilon, to first order: the sum of |v d(root)/dv| over
// the intermediate results v (Linnainmaa 1976).
NodeId rounding_bound(Graph& graph, NodeId root);

// The Hessian of `root` times `vector`, by a forward sweep and a reverse one (Griewank and Walther
// 2008, section 5.4). For a fit this is J'(J v). Where the columns of J are nearly parallel, it
// loses half the digits that the entries of J'J do.
std::vector<NodeId> hessian_product(Graph& graph, NodeId root, std::span<const NodeId> vector,
                                    const Squares& squares);

}  // namespace gradproj::model
