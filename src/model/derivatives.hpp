// Exact derivatives, built as further nodes of the graph.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "model/least_squares.hpp"

namespace gradproj::model {

struct GradientEntry {
  int index;  // of the variable or parameter
  NodeId node;
};
using Gradient = std::vector<GradientEntry>;  // sorted by index, without zeros

// The gradient of each root by the leaves of one kind, Op::variable or Op::parameter.
std::vector<Gradient> gradients(Graph& graph, std::span<const NodeId> roots,
                                Op leaves = Op::variable);

struct HessianEntry {
  int row;
  int column;  // at most `row`
  NodeId node;
};

// The lower triangle of the Hessian of `root` by the variables, in row-major order. Gives nothing
// if it would be too large to be worth its cost.
std::optional<std::vector<HessianEntry>> hessian(Graph& graph, NodeId root,
                                                 const Squares& squares = {});

}  // namespace gradproj::model
