#include "model/structure.hpp"

#include <algorithm>
#include <cmath>

#include "model/substitute.hpp"

namespace gradproj::model {
namespace {

bool has_numeric_coefficients(const Graph& graph, const Row& row) {
  return row.linear && std::ranges::all_of(row.gradient, [&](const GradientEntry& entry) {
           const auto number = graph.number(entry.node);
           return number && std::isfinite(*number);
         });
}

BoundRow as_bounds(Graph& graph, const Row& row) {
  const GradientEntry entry = row.gradient.front();
  const auto solve_for = [&](NodeId side) {
    return graph.div(graph.sub(side, row.offset), entry.node);
  };
  const double coefficient = graph[entry.node].value;
  const bool flips = coefficient < 0;
  return {row.constraint, entry.index, coefficient, solve_for(flips ? row.upper : row.lower),
          solve_for(flips ? row.lower : row.upper)};
}

// The larger or smaller of two bounds, without a node where one of them is absent.
NodeId tighter(Graph& graph, Op op, NodeId a, NodeId b) {
  const double absent = op == Op::max ? -kernels::kInfinity : kernels::kInfinity;
  if (graph.is(a, absent)) return b;
  return graph.is(b, absent) ? a : graph.binary(op, a, b);
}

// Sides that cross only by rounding, as 0.1 + 0.2 and 0.3 do, are taken to be equal.
NodeId uncrossed_upper(Graph& graph, NodeId lower, NodeId upper) {
  constexpr double kRounding = 1e-13;
  if (lower == upper || graph.is(lower, -kernels::kInfinity) ||
      graph.is(upper, kernels::kInfinity)) {
    return upper;
  }
  const NodeId size =
      graph.binary(Op::min, graph.unary(Op::abs, lower), graph.unary(Op::abs, upper));
  // A side of 0 has no size, and the terms that nearly cancelled in the other are taken to be
  // near 1.
  const NodeId allowed = graph.select(size, graph.mul(graph.constant(kRounding), size),
                                      graph.constant(kernels::kEpsilon));
  const NodeId close = graph.binary(Op::less_equal, graph.sub(lower, upper), allowed);
  return graph.select(close, graph.binary(Op::max, upper, lower), upper);
}

std::vector<Row> differentiate(Formulation& formulation, Structure& structure) {
  Graph& graph = formulation.graph;
  std::vector<NodeId> roots;
  roots.reserve(formulation.constraints.size() + 1);
  for (const Constraint& constraint : formulation.constraints) roots.push_back(constraint.body);
  roots.push_back(structure.objective);
  std::vector<Gradient> derivatives = gradients(graph, roots);
  structure.objective_gradient = std::move(derivatives.back());

  std::vector<Row> rows;
  std::vector<NodeId> linear_bodies;
  for (const Constraint& constraint : formulation.constraints) {
    const int index = static_cast<int>(rows.size());
    const bool linear = graph[constraint.body].degree <= Degree::linear;
    rows.push_back({index, constraint.body, constraint.lower, constraint.upper,
                    std::move(derivatives[index]), linear});
    if (linear) linear_bodies.push_back(constraint.body);
  }
  const std::vector<NodeId> offsets = at_origin(graph, linear_bodies);
  auto offset = offsets.begin();
  for (Row& row : rows) {
    if (row.linear) row.offset = *offset++;
  }
  return rows;
}

// A variable that nothing depends on is held at its start, or it would make every Hessian singular.
void pin_unused_variables(Formulation& formulation, Structure& structure) {
  Graph& graph = formulation.graph;
  std::vector<bool> used(formulation.variables.size());
  for (const GradientEntry& entry : structure.objective_gradient) used[entry.index] = true;
  for (const Row& row : structure.rows) {
    for (const GradientEntry& entry : row.gradient) used[entry.index] = true;
  }
  for (std::size_t j = 0; j < used.size(); ++j) {
    if (used[j]) continue;
    const NodeId start = formulation.variables[j].start;
    const NodeId lower = structure.lower[j];
    const NodeId upper = structure.upper[j];
    // Both are the nearest point to the start, unless the bounds cross; then they still do.
    structure.lower[j] = tighter(graph, Op::max, lower, tighter(graph, Op::min, start, upper));
    structure.upper[j] = tighter(graph, Op::min, upper, tighter(graph, Op::max, start, lower));
  }
}

}  // namespace

Structure analyze(Formulation& formulation) {
  Graph& graph = formulation.graph;
  graph.set_limit(Graph::kMaxNodesWithDerivatives);
  Structure structure{};
  structure.objective =
      formulation.maximize ? graph.neg(formulation.objective) : formulation.objective;
  structure.objective_degree = graph[structure.objective].degree;
  for (const Variable& variable : formulation.variables) {
    structure.lower.push_back(variable.lower);
    structure.upper.push_back(variable.upper);
  }

  for (Row& row : differentiate(formulation, structure)) {
    if (row.gradient.size() == 1 && has_numeric_coefficients(graph, row)) {
      const BoundRow& bounds = structure.bound_rows.emplace_back(as_bounds(graph, row));
      NodeId& lower = structure.lower[bounds.variable];
      NodeId& upper = structure.upper[bounds.variable];
      lower = tighter(graph, Op::max, lower, bounds.lower);
      upper = tighter(graph, Op::min, upper, bounds.upper);
    } else {
      row.upper = uncrossed_upper(graph, row.lower, row.upper);
      structure.rows.push_back(std::move(row));
    }
  }
  for (std::size_t j = 0; j < structure.lower.size(); ++j) {
    structure.upper[j] = uncrossed_upper(graph, structure.lower[j], structure.upper[j]);
  }
  pin_unused_variables(formulation, structure);

  const auto constant =
      std::stable_partition(structure.rows.begin(), structure.rows.end(),
                            [&](const Row& row) { return !has_numeric_coefficients(graph, row); });
  structure.first_constant_row = static_cast<int>(constant - structure.rows.begin());
  structure.linear_rows = std::ranges::all_of(structure.rows, &Row::linear);
  return structure;
}

std::string class_name(const Structure& structure) {
  if (!structure.linear_rows) return "nonlinear program";
  if (structure.objective_degree <= Degree::linear) return "linear program";
  if (structure.objective_degree == Degree::quadratic) return "quadratic program";
  return structure.rows.empty() ? "nonlinear program with no constraints but bounds"
                                : "nonlinear program with linear constraints";
}

bool is_written_as_quadratic_form(Graph& graph, NodeId root) {
  const std::vector<bool> cone = cone_of(graph, {&root, 1});
  std::vector<NodeId> factors;
  std::vector<bool> one_variable(cone.size());
  for (NodeId id = 0; id <= root; ++id) {
    if (!cone[id]) continue;
    const Node node = graph[id];
    const auto [a, b, condition] = node.operands;
    if (node.op == Op::variable) one_variable[id] = true;
    if (node.op != Op::mul) continue;
    if (!graph.has_variables(a) || !graph.has_variables(b)) {
      one_variable[id] = one_variable[a] || one_variable[b];
      continue;
    }
    if (!one_variable[a] && !one_variable[b]) return false;
    factors.insert(factors.end(), {a, b});
  }
  return std::ranges::all_of(at_origin(graph, factors), [&](NodeId id) { return graph.is(id, 0); });
}

}  // namespace gradproj::model
