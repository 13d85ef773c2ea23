#include "model/answers.hpp"

#include <algorithm>

#include "model/accuracy.hpp"
#include "model/arguments.hpp"
#include "model/substitute.hpp"

namespace gradproj::model {
namespace {

using kernels::Segment;

std::vector<NodeId> copy_to(Graph& target, const Graph& source, std::span<const NodeId> roots) {
  return substitute(source, roots, target, [&](const Node& leaf) {
    if (leaf.op == Op::variable) return target.variable(leaf.index());
    return leaf.op == Op::weight ? target.weight(leaf.index()) : target.parameter(leaf.index());
  });
}

}  // namespace

Answers build_answers(const Graph& source, const Structure& structure,
                      const AnswerOptions& options) {
  // The answers copy a part of the source, derivatives included, and then add to it.
  constexpr std::size_t kMostNodes = 10 * Graph::kMaxNodes;
  static_assert(kMostNodes > Graph::kMaxNodesWithDerivatives);
  Answers answers;
  Graph& graph = answers.graph;
  graph.set_limit(kMostNodes);
  const auto n = static_cast<int>(structure.lower.size());
  const auto add = [&](Segment segment, std::vector<NodeId> nodes) {
    if (!std::ranges::all_of(nodes, [&](NodeId id) { return graph.is(id, 0); }))
      answers.segments.push_back({segment, std::move(nodes)});
  };

  std::vector<NodeId> roots;
  for (const Row& row : structure.rows) {
    if (!row.linear) roots.insert(roots.end(), {row.body, row.lower, row.upper});
  }
  const bool curved_objective = structure.objective_degree == Degree::nonlinear;
  if (curved_objective || options.accuracy) roots.push_back(structure.objective);
  if (options.accuracy) roots.push_back(options.lagrangian);
  roots = copy_to(graph, source, roots);

  std::vector<SizedRoot> curved;
  const auto rows =
      static_cast<std::size_t>(std::ranges::count(structure.rows, false, &Row::linear));
  for (std::size_t i = 0; i < 3 * rows; i += 3) {
    curved.push_back({roots[i], graph.binary(Op::min, graph.unary(Op::abs, roots[i + 1]),
                                             graph.unary(Op::abs, roots[i + 2]))});
  }
  // The stages have the objective's curvature, and need no word of its products.
  if (curved_objective) curved.push_back({roots[3 * rows], kNoNode});
  std::vector<NodeId> bodies;
  bodies.reserve(curved.size());
  for (const SizedRoot& root : curved) bodies.push_back(root.node);

  if (const NodeId count = singularity_count(graph, bodies); count != kNoNode)
    answers.segments.push_back({Segment::singularities, {count}});
  add(Segment::way_in, way_into_domain(graph, bodies, n));
  add(Segment::argument_rates, argument_rates(graph, curved, n));
  if (!options.accuracy) return answers;

  const NodeId objective = roots[3 * rows];
  add(Segment::rounding, {rounding_bound(graph, objective)});
  Squares squares;
  if (options.residual_weight >= 0)
    squares = {find_squares(graph, objective), graph.weight(options.residual_weight)};
  std::vector<NodeId> vector(n);
  for (int j = 0; j < n; ++j) vector[j] = graph.weight(options.first_question + j);
  if (n > 1) add(Segment::product, hessian_product(graph, roots.back(), vector, squares));
  return answers;
}

}  // namespace gradproj::model
