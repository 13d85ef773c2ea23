#include "model/arguments.hpp"

#include <cmath>
#include <optional>

#include "model/reverse_sweep.hpp"

namespace gradproj::model {
namespace {

// The open interval in which a function has a derivative by its first operand.
struct Domain {
  double lower;
  double upper = kernels::kInfinity;
};

std::optional<Domain> domain_of(const Graph& graph, const Node& node) {
  switch (node.op) {
    case Op::pow:
      if (const auto power = graph.number(node.operands[1]); power && *power == std::floor(*power))
        return std::nullopt;
      [[fallthrough]];
    case Op::sqrt:
    case Op::log:
    case Op::log10: return Domain{0};
    case Op::acosh: return Domain{1};
    case Op::asin:
    case Op::acos:
    case Op::atanh: return Domain{-1, 1};
    default: return std::nullopt;
  }
}

// Calls visit(operand, value) for each value at which the node has no derivative by that operand.
template <class Visit>
void for_each_edge(const Graph& graph, const Node& node, Visit visit) {
  if (node.op == Op::div) visit(node.operands[1], 0);
  if (const auto domain = domain_of(graph, node)) {
    visit(node.operands[0], domain->lower);
    if (std::isfinite(domain->upper)) visit(node.operands[0], domain->upper);
  }
}

NodeId equals(Graph& graph, NodeId id, double value) {
  return graph.binary(Op::equal, id, graph.constant(value));
}

// 1 / |a|, or 0 where a is.
Term inverse_size(Graph& graph, const TermAlgebra& terms, NodeId a) {
  return terms.of(graph.select(a, graph.div(graph.constant(1), graph.unary(Op::abs, a)), a));
}

// 1 over the change in one operand that a function notices; 0 for an algebraic one.
Term inverse_unit(Graph& graph, const TermAlgebra& terms, const Node& node, NodeId operand) {
  const auto [a, b, unused] = node.operands;
  switch (node.op) {
    case Op::sqrt:
    case Op::log:
    case Op::log10: return inverse_size(graph, terms, a);
    case Op::pow: return operand == a ? inverse_size(graph, terms, a) : Term{1};
    case Op::div: return operand == b ? inverse_size(graph, terms, b) : Term{};
    case Op::exp: return {1};
    default: return {node.op >= Op::sin && node.op <= Op::atanh ? 1.0 : 0.0};
  }
}

// The sum of the sizes of each root's terms.
std::vector<NodeId> sums_of_terms(Graph& graph, std::span<const NodeId> roots) {
  const std::vector<bool> cone = cone_of(graph, roots);
  std::vector<NodeId> sum(cone.size(), kNoNode);
  for (NodeId id = 0; id < std::ssize(cone); ++id) {
    if (!cone[id]) continue;
    const Node node = graph[id];
    const auto [a, b, unused] = node.operands;
    if (node.op == Op::add || node.op == Op::sub) {
      sum[id] = graph.add(sum[a], sum[b]);
    } else if (node.op == Op::mul && !(graph.has_variables(a) && graph.has_variables(b))) {
      sum[id] = graph.mul(sum[a], sum[b]);
    } else {
      sum[id] = node.op == Op::neg ? sum[a] : graph.unary(Op::abs, id);
    }
  }
  std::vector<NodeId> sums;
  for (const NodeId root : roots) sums.push_back(sum[root]);
  return sums;
}

// 1 where a node stays as it is when the variables move a little, given that of the older nodes.
NodeId is_frozen(Graph& graph, NodeId id, const std::vector<NodeId>& frozen) {
  const Node node = graph[id];
  const NodeId no = graph.constant(0);
  const NodeId yes = graph.constant(1);
  if (!graph.has_variables(id)) return yes;
  if (node.op == Op::variable) return no;
  const auto [a, b, c] = node.operands;
  if (node.op == Op::select) return graph.select(a, frozen[b], frozen[c]);
  NodeId result = b == kNoNode ? frozen[a] : graph.mul(frozen[a], frozen[b]);
  const auto also_if_zero = [&](NodeId operand) {
    result = graph.select(graph.mul(frozen[operand], equals(graph, operand, 0)), yes, result);
  };
  if (node.op == Op::mul || node.op == Op::div || node.op == Op::pow) {
    also_if_zero(a);
    also_if_zero(b);
  }
  // It has underflowed.
  return node.op == Op::exp ? graph.select(id, result, yes) : result;
}

}  // namespace

// The gradient of the sum of those arguments, each with the sign that leads inside.
std::vector<NodeId> way_into_domain(Graph& graph, std::span<const NodeId> roots, int n) {
  const ReverseSweep sweep(graph, roots);
  const TermAlgebra& terms = sweep.terms();
  std::vector<Term> adjoint(sweep.size());
  std::vector<NodeId> way(n, graph.constant(0));
  sweep.backwards([&](NodeId id, const Partials& partials) {
    const Node node = graph[id];
    if (node.op == Op::variable) way[node.index()] = terms.node(adjoint[id]);
    for (int i = 0; i < partials.count; ++i)
      terms.add_product(adjoint[partials.operand[i]], adjoint[id], partials.first[i]);
    const auto domain = domain_of(graph, node);
    if (!domain) return;
    const NodeId a = node.operands[0];
    Term& pull = adjoint[a];
    pull =
        terms.add(pull, terms.of(graph.binary(Op::less_equal, a, graph.constant(domain->lower))));
    if (std::isinf(domain->upper)) return;
    pull = terms.add(pull,
                     terms.of(graph.binary(Op::less_equal, graph.constant(domain->upper), a), -1));
  });
  return way;
}

std::vector<NodeId> argument_rates(Graph& graph, std::span<const SizedRoot> roots, int n) {
  std::vector<NodeId> nodes;
  for (const SizedRoot& root : roots) nodes.push_back(root.node);
  const ReverseSweep sweep(graph, nodes);
  const TermAlgebra& terms = sweep.terms();
  const auto raise = [&](Term& rate, Term other) {
    if (other.is_zero()) return;
    if (rate.node == other.node) {
      rate.factor = std::max(rate.factor, other.factor);
      return;
    }
    rate = rate.is_zero() ? other
                          : terms.of(graph.binary(Op::max, terms.node(rate), terms.node(other)));
  };

  // The rate at which a node moves its row, in the row's own size.
  std::vector<Term> share(sweep.size());
  std::vector<SizedRoot> rows(roots.begin(), roots.end());
  std::erase_if(rows, [](const SizedRoot& root) { return root.side == kNoNode; });
  nodes.clear();
  for (const SizedRoot& row : rows) nodes.push_back(row.node);
  const std::vector<NodeId> sums = sums_of_terms(graph, nodes);
  for (std::size_t i = 0; i < rows.size(); ++i)
    raise(share[nodes[i]], inverse_size(graph, terms, graph.add(sums[i], rows[i].side)));

  std::vector<Term> rate(sweep.size());
  std::vector<NodeId> rates(n, graph.constant(0));
  sweep.backwards([&](NodeId id, const Partials& partials) {
    const Node node = graph[id];
    if (node.op == Op::variable) rates[node.index()] = terms.node(rate[id]);
    const auto [a, b, unused] = node.operands;
    const bool is_product = node.op == Op::mul && graph.has_variables(a) && graph.has_variables(b);
    for (int i = 0; i < partials.count; ++i) {
      const NodeId operand = partials.operand[i];
      raise(rate[operand], inverse_unit(graph, terms, node, operand));
      if (rate[id].is_zero() && share[id].is_zero()) continue;
      const Term slope = terms.magnitude(partials.first[i]);
      raise(rate[operand], terms.mul(rate[id], slope));
      raise(share[operand], terms.mul(share[id], slope));
      if (!is_product || share[id].is_zero()) continue;
      // Both factors grow in proportion.
      const Term ratio = a == b ? Term{1} : terms.mul(slope, inverse_size(graph, terms, operand));
      raise(rate[operand],
            terms.of(graph.unary(Op::sqrt, terms.node(terms.mul(share[id], ratio)))));
    }
  });
  return rates;
}

NodeId singular_arguments(Graph& graph, std::span<const NodeId> roots) {
  const std::vector<bool> cone = cone_of(graph, roots);
  NodeId sum = graph.constant(0);
  const auto add_at = [&](NodeId operand, double edge) {
    sum = graph.add(sum, graph.select(equals(graph, operand, edge), operand, graph.constant(0)));
  };
  for (NodeId id = 0; id < std::ssize(cone); ++id) {
    if (cone[id]) for_each_edge(graph, graph[id], add_at);
  }
  return sum;
}

NodeId singularity_count(Graph& graph, std::span<const NodeId> roots) {
  const std::vector<bool> cone = cone_of(graph, roots);
  std::vector<NodeId> frozen(cone.size(), kNoNode);
  NodeId count = graph.constant(0);
  bool has_harmless_infinity = false;
  const auto count_at = [&](NodeId operand, double edge) {
    count = graph.add(
        count, graph.select(frozen[operand], graph.constant(0), equals(graph, operand, edge)));
    has_harmless_infinity |= graph.has_variables(operand) && !graph.is(frozen[operand], 0);
  };
  for (NodeId id = 0; id < std::ssize(cone); ++id) {
    if (!cone[id]) continue;
    frozen[id] = is_frozen(graph, id, frozen);
    if (!graph.has_variables(id)) continue;
    const Node node = graph[id];
    const auto [a, b, unused] = node.operands;
    for_each_edge(graph, node, count_at);
    // These overflow, or are infinite for a zero in the data, within a model that stays finite.
    has_harmless_infinity |=
        node.op == Op::exp || node.op == Op::cosh || node.op == Op::sinh || node.op == Op::pow ||
        (node.op == Op::div && !graph.has_variables(b) && graph.number(b).value_or(0) == 0) ||
        (node.op == Op::mul && std::isinf(graph.number(a).value_or(0)));
  }
  return has_harmless_infinity ? count : kNoNode;
}

}  // namespace gradproj::model
