// A sum of squares, f = sum c r^2, has the Hessian 2 sum c (grad r grad r' + r hess r). Gauss and
// Newton's method leaves out the second term, which far from the solution does more harm than good.
#pragma once

#include <vector>

#include "model/graph.hpp"

namespace gradproj::model {

struct Squares {
  std::vector<NodeId> nodes;  // each is r r, in ascending order
  NodeId weight = kNoNode;    // of the terms r hess r

  bool contains(NodeId id) const;
};

// The squares of an objective that is a sum of squares and linear terms, or a root or logarithm of
// one. Empty for any other, and where every r is linear.
std::vector<NodeId> find_squares(const Graph& graph, NodeId objective);

}  // namespace gradproj::model
