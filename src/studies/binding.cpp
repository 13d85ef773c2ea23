#include "studies/binding.hpp"

#include <algorithm>
#include <cmath>

#include "model/substitute.hpp"
#include "studies/incremental_qr.hpp"

namespace gradproj::studies {
namespace {

using model::NodeId;

// A solve ends near a side, not on it. A gap counts as closed below these shares of the side, and
// of the sum of the constraint's terms |x_j dc/dx_j|, which gives a size to a side of 0.
constexpr double kShareOfSide = 1e-6;
constexpr double kShareOfItsTerms = 1e-8;
// The same for a map. It takes each variable at its largest size in the sweep, and uses the terms
// only for a side of 0.
constexpr double kMapGap = 1e-6;
// A multiplier counts as zero if its side balances less than this share of the objective's
// gradient. The error of the solve leaves that much on a side that does not matter.
constexpr double kNegligibleMultiplier = 1e-6;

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
std::vector<double> sizes_of(model::PointTable points, std::size_t variables) {
  std::vector<double> sizes(variables);
  for (std::size_t row = 0; row < points.rows; ++row) {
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

// `gradients` has that of each side, and then the objective's.
void mark_binding(const std::vector<Side>& sides, const std::vector<model::Gradient>& gradients,
                  const model::PointEvaluator& values, const std::vector<double>& sizes,
                  IncrementalQr& normals, std::uint8_t* binds) {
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
    if (!(gap <= kMapGap * (limit == 0 ? size : std::abs(limit))) || std::isinf(limit)) continue;
    binds[k] = 1;
    fill_in_units(gradients[k]);
    if (normals.add(work)) independent.push_back(k);
  }
  fill_in_units(gradients.back());
  const std::vector<double> shares = normals.shares(work);
  for (std::size_t i = 0; i < shares.size(); ++i) {
    if (std::abs(shares[i]) <= kNegligibleMultiplier) binds[independent[i]] = 0;
  }
}

}  // namespace

std::vector<std::string> binding_constraints(const plan::Job& job, const double* point,
                                             const double* duals) {
  const model::Formulation& formulation = job.formulation;
  std::vector<model::NodeId> roots;
  for (const model::Constraint& c : formulation.constraints)
    roots.insert(roots.end(), {c.body, c.lower, c.upper});
  std::size_t next = roots.size();
  for (const model::Row& row : job.structure.rows) {
    for (const model::GradientEntry& entry : row.gradient) roots.push_back(entry.node);
  }
  // Substituting numbers folds each node to its value.
  model::Graph values;
  values.set_limit(2 * static_cast<std::size_t>(formulation.graph.size()));
  roots = model::substitute(formulation.graph, roots, values, [&](const model::Node& leaf) {
    return values.constant(point[leaf.index()]);
  });
  const auto value = [&](std::size_t k) { return values[roots[k]].value; };

  std::vector<double> terms(formulation.constraints.size());
  for (const model::BoundRow& row : job.structure.bound_rows)
    terms[row.constraint] = std::abs(row.coefficient * point[row.variable]);
  for (const model::Row& row : job.structure.rows) {
    for (const model::GradientEntry& entry : row.gradient) {
      const double term = std::abs(value(next++) * point[entry.index]);
      if (std::isfinite(term)) terms[row.constraint] += term;
    }
  }

  std::vector<std::string> names;
  for (std::size_t i = 0; i < formulation.constraints.size(); ++i) {
    const auto is_at = [&](double side) {
      return std::isfinite(side) &&
             std::abs(value(3 * i) - side) <=
                 std::max(kShareOfSide * std::abs(side), kShareOfItsTerms * terms[i]);
    };
    const double lower = value(3 * i + 1);
    const double upper = value(3 * i + 2);
    if (duals[i] != 0 || lower == upper || is_at(lower) || is_at(upper))
      names.push_back(formulation.constraints[i].name);
  }
  return names;
}

BindingSides binding_sides(model::Formulation formulation, model::PointTable points,
                           const std::function<void(std::size_t row)>& before_row) {
  const std::vector<Side> sides = sides_of(formulation);
  std::vector<NodeId> roots(sides.size());
  std::ranges::transform(sides, roots.begin(), &Side::body);
  roots.push_back(formulation.objective);
  const std::vector<model::Gradient> gradients = model::gradients(formulation.graph, roots);
  for (const model::Gradient& gradient : gradients) {
    for (const model::GradientEntry& entry : gradient) roots.push_back(entry.node);
  }
  std::vector<std::string> labels;
  for (const Side& side : sides) {
    labels.push_back(side.label);
    roots.push_back(side.limit);
  }

  model::PointEvaluator values(formulation, roots, points);
  const std::vector<double> sizes = sizes_of(points, formulation.variables.size());
  IncrementalQr normals(sizes.size());
  std::vector<std::uint8_t> binds(points.rows * sides.size());
  for (std::size_t row = 0; row < points.rows; ++row) {
    before_row(row);
    values.move_to(row);
    mark_binding(sides, gradients, values, sizes, normals, binds.data() + row * sides.size());
  }
  return {std::move(labels), std::move(binds)};
}

}  // namespace gradproj::studies
