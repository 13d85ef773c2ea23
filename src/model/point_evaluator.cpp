#include "model/point_evaluator.hpp"

#include <algorithm>

#include "model/substitute.hpp"

namespace gradproj::model {

PointEvaluator::PointEvaluator(const Formulation& formulation, std::span<const NodeId> roots,
                               PointTable points)
    : points_(points), variables_(formulation.variables.size()), values_(formulation.graph.size()) {
  if (points.columns != variables_ + formulation.parameters.size()) {
    throw InputError("the points do not have the model's variables and parameters");
  }
  const std::vector<bool> is_needed = cone_of(formulation.graph, roots);
  for (NodeId id = 0; id < std::ssize(is_needed); ++id) {
    if (is_needed[id]) steps_.emplace_back(id, formulation.graph[id]);
  }
}

inline double PointEvaluator::value_of(const Node& node, std::size_t row) const {
  const auto operand = [&](int k) { return (*this)[node.operands[k]]; };
  switch (node.op) {
    case Op::constant: return node.value;
    case Op::variable: return points_(row, node.index());
    case Op::parameter: return points_(row, variables_ + node.index());
    case Op::select: return operand(operand(0) != 0 ? 1 : 2);
    default: return kernels::apply(node.op, operand(0), operand(1));
  }
}

void PointEvaluator::move_to(std::size_t row) {
  for (const auto& [id, node] : steps_) values_[id] = value_of(node, row);
}

void PointEvaluator::fill(const Gradient& gradient, std::span<double> dense) const {
  std::ranges::fill(dense, 0);
  for (const auto& [j, node] : gradient) dense[j] = values_[node];
}

std::vector<double> objective_gradients(Formulation formulation, PointTable points) {
  const Gradient gradient = gradients(formulation.graph, {&formulation.objective, 1}).front();
  std::vector<NodeId> roots(gradient.size());
  std::ranges::transform(gradient, roots.begin(), &GradientEntry::node);
  PointEvaluator values(formulation, roots, points);
  const std::size_t n = formulation.variables.size();
  std::vector<double> entries(points.rows * n);
  for (std::size_t row = 0; row < points.rows; ++row) {
    values.move_to(row);
    values.fill(gradient, {entries.data() + row * n, n});
  }
  return entries;
}

}  // namespace gradproj::model
