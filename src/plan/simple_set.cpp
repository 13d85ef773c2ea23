#include "plan/simple_set.hpp"

#include <algorithm>

namespace gradproj::plan {
namespace {

using kernels::SetKind;

// For a row k |x - c|^2 plus a constant, over the variables that it holds: 2k.
model::NodeId spherical_curvature(model::Graph& graph, const model::Row& row) {
  if (graph[row.body].degree != model::Degree::quadratic) return model::kNoNode;
  const auto entries = hessian(graph, row.body);
  if (!entries || entries->empty() || entries->size() != row.gradient.size()) return model::kNoNode;
  const model::NodeId curvature = entries->front().node;
  const bool is_round = std::ranges::all_of(*entries, [&](const model::HessianEntry& entry) {
    return entry.row == entry.column && entry.node == curvature;
  });
  return is_round ? curvature : model::kNoNode;
}

}  // namespace

RecognisedSet recognise_set(model::Formulation& formulation, const model::Structure& structure) {
  model::Graph& graph = formulation.graph;
  const std::vector<model::Row>& rows = structure.rows;
  if (rows.empty()) return {SetKind::box};

  // Bounds on other variables make a product of two sets, which is projected part by part.
  const auto is_bounded = [&](const model::GradientEntry& entry) {
    return !graph.is(structure.lower[entry.index], -kernels::kInfinity) ||
           !graph.is(structure.upper[entry.index], kernels::kInfinity);
  };
  const model::NodeId curvature = spherical_curvature(graph, rows.front());
  for (int i = 0; i < std::ssize(rows); ++i) {
    const bool fits = rows.size() == 1 ? rows[i].linear || curvature != model::kNoNode
                                       : rows[i].linear && rows[i].lower == rows[i].upper;
    if (!fits || std::ranges::any_of(rows[i].gradient, is_bounded))
      return {SetKind::other, model::kNoNode, i};
  }
  if (!rows.front().linear) return {SetKind::ball, curvature};
  return {rows.front().lower == rows.front().upper ? SetKind::affine : SetKind::half_space};
}

}  // namespace gradproj::plan
