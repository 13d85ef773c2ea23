// What a model says at points that have already been found.
#include <algorithm>
#include <cmath>

#include "bindings.hpp"
#include "least_squares.hpp"
#include "model/derivatives.hpp"
#include "model/substitute.hpp"
#include "model_handle.hpp"

namespace gradproj::python {
namespace {

using model::NodeId;
using model::Op;
// A row for each instance: the variables, and then the swept parameters.
using Points = ArrayIn<double, 2>;

class PointEvaluator {
 public:
  PointEvaluator(const model::Formulation& formulation, const std::vector<NodeId>& roots,
                 const Points& points)
      : points_(points),
        variables_(formulation.variables.size()),
        values_(formulation.graph.size()) {
    if (points.shape(1) != variables_ + formulation.parameters.size()) {
      throw InputError("the points do not have the model's variables and parameters");
    }
    const std::vector<bool> is_needed = model::cone_of(formulation.graph, roots);
    for (NodeId id = 0; id < std::ssize(is_needed); ++id) {
      if (is_needed[id]) steps_.emplace_back(id, formulation.graph[id]);
    }
  }

  void move_to(std::size_t row) {
    for (const auto& [id, node] : steps_) values_[id] = value_of(node, row);
  }
  double operator[](NodeId id) const { return id == model::kNoNode ? 0 : values_[id]; }
  void fill(const model::Gradient& gradient, std::span<double> dense) const {
    std::ranges::fill(dense, 0);
    for (const auto& [j, node] : gradient) dense[j] = values_[node];
  }

 private:
  double value_of(const model::Node& node, std::size_t row) const {
    const auto operand = [&](int k) { return (*this)[node.operands[k]]; };
    switch (node.op) {
      case Op::constant: return node.value;
      case Op::variable: return points_(row, node.index());
      case Op::parameter: return points_(row, variables_ + node.index());
      case Op::select: return operand(operand(0) != 0 ? 1 : 2);
      default: return kernels::apply(node.op, operand(0), operand(1));
    }
  }

  const Points& points_;
  std::size_t variables_;
  std::vector<double> values_;
  std::vector<std::pair<NodeId, model::Node>> steps_;
};

nb::object objective_gradients(const ModelHandle& handle, const std::vector<std::string>& swept,
                               const Points& points) {
  model::Formulation formulation = handle.source().formulate(swept);
  const model::Gradient gradient =
      model::gradients(formulation.graph, {&formulation.objective, 1}).front();
  std::vector<NodeId> roots(gradient.size());
  std::ranges::transform(gradient, roots.begin(), &model::GradientEntry::node);
  PointEvaluator values(formulation, roots, points);
  const std::size_t n = formulation.variables.size();
  std::vector<double> entries(points.shape(0) * n);
  {
    const nb::gil_scoped_release released;
    for (std::size_t row = 0; row < points.shape(0); ++row) {
      values.move_to(row);
      values.fill(gradient, {entries.data() + row * n, n});
    }
  }
  return to_numpy(std::move(entries), {points.shape(0), n});
}

// An equality, or one side of an inequality or of a variable's bounds.
struct Side {
  std::string label;  // empty for an equality
  NodeId body;
  NodeId limit;
};

// The equalities come first.
std::vector<Side> sides_of(model::Formulation& formulation) {
  model::Graph& graph = formulation.graph;
  const auto exists = [&](NodeId limit) { return !std::isinf(graph.number(limit).value_or(0)); };
  std::vector<Side> sides;
  const auto add = [&](const auto& item, NodeId body, bool names_its_side) {
    if (item.lower == item.upper) return sides.push_back({"", body, item.lower});
    if (exists(item.lower)) {
      sides.push_back({item.name + (names_its_side ? " min" : ""), body, item.lower});
    }
    if (exists(item.upper)) {
      sides.push_back({item.name + (names_its_side ? " max" : ""), body, item.upper});
    }
  };
  for (const model::Constraint& c : formulation.constraints) {
    add(c, c.body, exists(c.lower) && exists(c.upper));
  }
  for (int j = 0; j < std::ssize(formulation.variables); ++j) {
    add(formulation.variables[j], graph.variable(j), true);
  }
  std::stable_partition(sides.begin(), sides.end(),
                        [](const Side& side) { return side.label.empty(); });
  return sides;
}

// The largest size that each variable has at any of the points.
std::vector<double> sizes_of(const Points& points, std::size_t variables) {
  std::vector<double> sizes(variables);
  for (std::size_t row = 0; row < points.shape(0); ++row) {
    for (std::size_t j = 0; j < variables; ++j)
      sizes[j] = std::max(sizes[j], std::abs(points(row, j)));
  }
  return sizes;
}

// A variable that is always 0 gets the size at which it would weigh as much in the objective as the
// others do.
std::vector<double> units_for(std::vector<double> sizes, const std::vector<double>& gradient) {
  double slope = 0;
  for (std::size_t j = 0; j < sizes.size(); ++j) slope += std::abs(gradient[j]) * sizes[j];
  for (std::size_t j = 0; j < sizes.size(); ++j) {
    if (sizes[j] == 0) sizes[j] = slope > 0 && gradient[j] != 0 ? slope / std::abs(gradient[j]) : 1;
  }
  return sizes;
}

// A side binds if the point lies on it and its multiplier is not zero. A variable that does not
// matter may come to rest on a side by chance, and would otherwise speckle a map.
void mark_binding(const std::vector<Side>& sides, const std::vector<model::Gradient>& gradients,
                  const PointEvaluator& values, const std::vector<double>& sizes,
                  LeastSquares& normals, std::uint8_t* binds) {
  constexpr double kNegligible = 1e-6;
  std::vector<std::size_t> independent;
  std::vector<double> work(sizes.size());
  values.fill(gradients.back(), work);
  const std::vector<double> units = units_for(sizes, work);
  const auto fill_in_units = [&](const model::Gradient& gradient) {
    values.fill(gradient, work);
    for (std::size_t j = 0; j < work.size(); ++j) work[j] *= units[j];
  };
  normals.clear();
  for (std::size_t k = 0; k < sides.size(); ++k) {
    const double limit = values[sides[k].limit];
    double size = 0;
    for (const auto& [j, node] : gradients[k]) size += std::abs(values[node]) * sizes[j];
    const double gap = std::abs(values[sides[k].body] - limit);
    if (!(gap <= kNegligible * (limit == 0 ? size : std::abs(limit))) || std::isinf(limit))
      continue;
    binds[k] = 1;
    fill_in_units(gradients[k]);
    if (normals.add(work)) independent.push_back(k);
  }
  fill_in_units(gradients.back());
  const std::vector<double> shares = normals.shares(work);
  for (std::size_t i = 0; i < shares.size(); ++i) {
    if (std::abs(shares[i]) <= kNegligible) binds[independent[i]] = 0;
  }
}

// The labels of the sides, and for each optimal point whether each binds.
nb::tuple binding_sides(const ModelHandle& handle, const std::vector<std::string>& swept,
                        const Points& points) {
  model::Formulation formulation = handle.source().formulate(swept);
  const std::vector<Side> sides = sides_of(formulation);
  std::vector<NodeId> roots(sides.size());
  std::ranges::transform(sides, roots.begin(), &Side::body);
  roots.push_back(formulation.objective);
  const std::vector<model::Gradient> gradients = model::gradients(formulation.graph, roots);
  for (const model::Gradient& gradient : gradients) {
    for (const model::GradientEntry& entry : gradient) roots.push_back(entry.node);
  }
  nb::list labels;
  for (const Side& side : sides) {
    labels.append(side.label);
    roots.push_back(side.limit);
  }

  PointEvaluator values(formulation, roots, points);
  const std::vector<double> sizes = sizes_of(points, formulation.variables.size());
  LeastSquares normals(sizes.size());
  std::vector<std::uint8_t> binds(points.shape(0) * sides.size());
  for (std::size_t row = 0; row < points.shape(0); ++row) {
    if (row % 256 == 0 && PyErr_CheckSignals() != 0) throw nb::python_error();
    values.move_to(row);
    mark_binding(sides, gradients, values, sizes, normals, binds.data() + row * sides.size());
  }
  return nb::make_tuple(labels, to_numpy(std::move(binds), {points.shape(0), sides.size()}));
}

}  // namespace

void bind_evaluation(nb::module_& module) {
  module.def("objective_gradients", objective_gradients);
  module.def("binding_sides", binding_sides);
}

}  // namespace gradproj::python
