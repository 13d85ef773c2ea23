#include "model/least_squares.hpp"

#include <algorithm>
#include <set>
#include <utility>

namespace gradproj::model {
namespace {

// The node that `id` is a constant multiple of.
NodeId without_factors(const Graph& graph, NodeId id) {
  for (;;) {
    const Node node = graph[id];
    const auto [a, b, unused] = node.operands;
    if (node.op == Op::mul && !graph.has_variables(a)) {
      id = b;
    } else if ((node.op == Op::mul || node.op == Op::div) && !graph.has_variables(b)) {
      id = a;
    } else {
      return id;
    }
  }
}

// A node of the objective, and whether the objective falls as it rises. A factor that is a
// parameter is taken for a weight, and so as positive.
using Summand = std::pair<NodeId, bool>;

// The summands that a node is a sum, multiple or rising function of; none if it is no such thing.
std::vector<Summand> summands_of(const Graph& graph, Summand summand) {
  const auto [id, negative] = summand;
  const Node node = graph[id];
  const auto [a, b, c] = node.operands;
  const auto times = [&, negative = negative](NodeId term, NodeId factor) {
    return std::vector<Summand>{{term, negative != (graph.number(factor).value_or(1) < 0)}};
  };
  switch (node.op) {
    case Op::add: return {{a, negative}, {b, negative}};
    case Op::sub: return {{a, negative}, {b, !negative}};
    case Op::neg: return {{a, !negative}};
    case Op::sqrt:
    case Op::log: return {{a, negative}};
    case Op::mul:
      if (!graph.has_variables(a)) return times(b, a);
      if (a == b && graph[a].op == Op::sqrt) return {{a, negative}};
      [[fallthrough]];
    case Op::div: return graph.has_variables(b) ? std::vector<Summand>() : times(a, b);
    case Op::select:
      if (!graph.has_variables(a)) return {{b, negative}, {c, negative}};
      [[fallthrough]];
    default: return {};
  }
}

}  // namespace

bool Squares::contains(NodeId id) const { return std::ranges::binary_search(nodes, id); }

std::vector<NodeId> find_squares(const Graph& graph, NodeId objective) {
  std::vector<NodeId> squares;
  // Users come after their operands, so each node is taken once for each sign.
  for (std::set<Summand> pending{{objective, false}}; !pending.empty();) {
    const auto [id, negative] = pending.extract(std::prev(pending.end())).value();
    const Node node = graph[id];
    if (node.degree <= Degree::linear) continue;
    if (const std::vector<Summand> terms = summands_of(graph, {id, negative}); !terms.empty()) {
      pending.insert(terms.begin(), terms.end());
      continue;
    }
    if (negative || node.op != Op::mul ||
        without_factors(graph, node.operands[0]) != without_factors(graph, node.operands[1])) {
      return {};
    }
    if (node.degree == Degree::nonlinear) squares.push_back(id);
  }
  std::ranges::reverse(squares);
  return squares;
}

}  // namespace gradproj::model
