#include "model/derivatives.hpp"

#include <algorithm>
#include <map>
#include <queue>
#include <unordered_map>
#include <utility>

#include "model/partials.hpp"

namespace gradproj::model {
namespace {

// The nodes, as they stood on construction, that depend on one kind of leaf.
class Dependence {
 public:
  Dependence(const Graph& graph, Op leaves) : varies_(static_cast<std::size_t>(graph.size())) {
    for (NodeId id = 0; id < graph.size(); ++id) {
      const Node node = graph[id];
      const auto operands = of_operands(node);
      varies_[id] = node.op == leaves || operands[0] || operands[1] || operands[2];
      const bool chooses = node.op == Op::select || node.op == Op::min || node.op == Op::max;
      branches_ = branches_ || (chooses && varies_[id]);
    }
  }

  bool operator()(NodeId id) const { return id != kNoNode && varies_[id]; }
  std::array<bool, 3> of_operands(const Node& node) const {
    return {(*this)(node.operands[0]), (*this)(node.operands[1]), (*this)(node.operands[2])};
  }
  NodeId size() const { return static_cast<NodeId>(varies_.size()); }
  bool has_branches() const { return branches_; }

 private:
  std::vector<bool> varies_;
  bool branches_ = false;
};

// Whether one reverse sweep for each root stays in proportion to the graph.
bool sweeps_are_affordable(const Graph& graph, const Dependence& varies,
                           std::span<const NodeId> roots) {
  // Roots that share much would each visit all that they share. In a small graph that is no matter.
  constexpr std::int64_t kVisitsPerNode = 3;
  constexpr std::int64_t kFreeVisits = 1'000'000;
  std::int64_t budget = kVisitsPerNode * varies.size() + kFreeVisits;
  std::vector<int> last_visitor(static_cast<std::size_t>(varies.size()), -1);
  std::vector<NodeId> stack;
  for (int visitor = 0; visitor < static_cast<int>(roots.size()); ++visitor) {
    stack.assign(1, roots[visitor]);
    while (!stack.empty()) {
      const Node node = graph[stack.back()];
      stack.pop_back();
      if (--budget < 0) return false;
      for (const NodeId operand : node.operands) {
        if (varies(operand) && std::exchange(last_visitor[operand], visitor) != visitor) {
          stack.push_back(operand);
        }
      }
    }
  }
  return true;
}

// The nodes in which the cones of different roots meet, in ascending order.
std::vector<NodeId> find_junctions(const Graph& graph, const Dependence& varies,
                                   std::span<const NodeId> roots) {
  std::vector<NodeId> region(static_cast<std::size_t>(varies.size()), kNoNode);
  for (const NodeId root : roots) region[root] = root;
  std::vector<NodeId> junctions;
  for (NodeId id = varies.size() - 1; id >= 0; --id) {
    const Node node = graph[id];
    if (region[id] == kNoNode || node.operands[0] == kNoNode) continue;
    if (region[id] == id) junctions.push_back(id);
    for (const NodeId operand : node.operands) {
      if (!varies(operand)) continue;
      const bool exclusive = region[operand] == kNoNode || region[operand] == region[id];
      region[operand] = exclusive ? region[id] : operand;
    }
  }
  std::reverse(junctions.begin(), junctions.end());
  return junctions;
}

// Reverse-mode differentiation. A sweep stops at a node whose gradient is already known.
class ReverseSweeps {
 public:
  using Sparse = std::map<int, Term>;

  ReverseSweeps(Graph& graph, const Dependence& varies)
      : graph_(graph),
        varies_(varies),
        terms_(graph, varies.has_branches()),
        adjoint_(static_cast<std::size_t>(varies.size())),
        queued_(static_cast<std::size_t>(varies.size())) {}

  void remember(NodeId id) { known_.emplace(id, sweep(id)); }

  Gradient gradient(NodeId root) {
    Gradient entries;
    for (const auto& [index, term] : sweep(root)) {
      if (!term.is_zero()) entries.push_back({index, terms_.node(term)});
    }
    return entries;
  }

 private:
  Sparse sweep(NodeId root) {
    Sparse gradient;
    if (varies_(root)) accumulate(root, {1}, gradient);
    while (!pending_.empty()) {
      const NodeId id = pending_.top();
      pending_.pop();
      queued_[id] = false;
      const Term adjoint = std::exchange(adjoint_[id], Term{});
      if (const auto known = known_.find(id); known != known_.end()) {
        for (const auto& [index, term] : known->second) {
          gradient[index] = terms_.add(gradient[index], terms_.mul(adjoint, term));
        }
        continue;
      }
      const Partials partials =
          partials_of(graph_, terms_, id, varies_.of_operands(graph_[id]), false);
      for (int i = 0; i < partials.count; ++i) {
        accumulate(partials.operand[i], terms_.mul(adjoint, partials.first[i]), gradient);
      }
    }
    return gradient;
  }

  void accumulate(NodeId id, Term term, Sparse& gradient) {
    if (term.is_zero()) return;
    const Node node = graph_[id];
    const bool is_leaf = node.operands[0] == kNoNode;
    Term& sum = is_leaf ? gradient[node.index()] : adjoint_[id];
    sum = terms_.add(sum, term);
    if (!is_leaf && !queued_[id]) {
      queued_[id] = true;
      pending_.push(id);
    }
  }

  Graph& graph_;
  const Dependence& varies_;
  TermAlgebra terms_;
  std::vector<Term> adjoint_;
  std::vector<bool> queued_;
  std::priority_queue<NodeId> pending_;
  std::unordered_map<NodeId, Sparse> known_;
};

// Edge pushing (Gower and Mello 2012): one reverse sweep that carries, beside each node's adjoint,
// the second derivatives between pairs of nodes, and so computes one triangle only.
class EdgePushing {
 public:
  EdgePushing(Graph& graph, const Squares& squares)
      : graph_(graph),
        squares_(squares),
        varies_(graph, Op::variable),
        terms_(graph, varies_.has_branches()),
        adjoint_(static_cast<std::size_t>(varies_.size())) {}

  std::optional<std::vector<HessianEntry>> run(NodeId root) {
    // Past these a Hessian takes many seconds to build, and costs more than the steps that it
    // saves. A fit of few parameters stays within them however many points it has.
    constexpr std::int64_t kFreeUpdates = 20'000'000;
    constexpr std::int64_t kUpdatesPerNode = 20;
    constexpr NodeId kFreeNewNodes = 2'000'000;
    constexpr NodeId kNewNodesPerNode = 20;
    constexpr NodeId kMostNewNodes = 12'000'000;
    static_assert(kFreeNewNodes <= kMostNewNodes);
    static_assert(Graph::kMaxNodes + kMostNewNodes < Graph::kMaxNodesWithDerivatives,
                  "the largest model must have room for the largest Hessian");
    const std::int64_t most_updates = std::max(kFreeUpdates, kUpdatesPerNode * root);
    const NodeId most_new_nodes = std::clamp(kNewNodesPerNode * root, kFreeNewNodes, kMostNewNodes);
    adjoint_[root] = {1};
    for (NodeId id = root; id >= 0; --id) {
      if (!varies_(id) || graph_[id].op == Op::variable) continue;
      if (adjoint_[id].is_zero() && !edges_.contains(id)) continue;
      eliminate(id);
      if (updates_ > most_updates || graph_.size() - varies_.size() > most_new_nodes)
        return std::nullopt;
    }

    std::vector<HessianEntry> entries;
    for (const auto& [high, row] : edges_) {
      for (const auto& [low, term] : row) {
        if (!term.is_zero()) entries.push_back({index_of(low), index_of(high), terms_.node(term)});
      }
    }
    std::sort(entries.begin(), entries.end(), [](const HessianEntry& a, const HessianEntry& b) {
      return std::pair(a.row, a.column) < std::pair(b.row, b.column);
    });
    return entries;
  }

 private:
  // Variables rank below every other node, so that they are what is left at the end.
  int rank_of(NodeId id) const {
    const Node node = graph_[id];
    return node.op == Op::variable ? -1 - node.index() : id;
  }
  static int index_of(int rank) { return -1 - rank; }

  // A term that stands on both sides of the diagonal counts twice when its ends coincide.
  void add_edge(int a, int b, Term term, bool off_diagonal) {
    if (term.is_zero()) return;
    if (off_diagonal && a == b) term.factor *= 2;
    Term& sum = edges_[std::max(a, b)][std::min(a, b)];
    sum = terms_.add(sum, term);
    ++updates_;
  }

  void eliminate(NodeId id) {
    const Partials partials =
        partials_of(graph_, terms_, id, varies_.of_operands(graph_[id]), true);
    std::map<int, Term> row;
    if (auto entry = edges_.extract(id)) row = std::move(entry.mapped());
    Term own;
    if (auto entry = row.extract(id)) own = entry.mapped();
    const Term passed =
        squares_.contains(id) ? terms_.mul(adjoint_[id], terms_.of(squares_.weight)) : adjoint_[id];

    for (int i = 0; i < partials.count; ++i) {
      const int rank = rank_of(partials.operand[i]);
      for (const auto& [other, weight] : row) {
        add_edge(rank, other, terms_.mul(partials.first[i], weight), true);
      }
      const Term pushed = terms_.mul(own, partials.first[i]);
      for (int j = i; j < partials.count; ++j) {
        const Term created = terms_.mul(adjoint_[id], partials.second[i + j]);
        add_edge(rank, rank_of(partials.operand[j]),
                 terms_.add(terms_.mul(pushed, partials.first[j]), created), i != j);
      }
      // A linear node has no second derivatives, so nothing below it needs an adjoint.
      if (graph_[partials.operand[i]].degree == Degree::linear) continue;
      terms_.add_product(adjoint_[partials.operand[i]], passed, partials.first[i]);
    }
  }

  Graph& graph_;
  const Squares& squares_;
  Dependence varies_;
  TermAlgebra terms_;
  std::vector<Term> adjoint_;
  std::unordered_map<int, std::map<int, Term>> edges_;  // under the higher rank
  std::int64_t updates_ = 0;
};

}  // namespace

std::vector<Gradient> gradients(Graph& graph, std::span<const NodeId> roots, Op leaves) {
  const Dependence varies(graph, leaves);
  ReverseSweeps sweeps(graph, varies);
  // Many rows over one large defined variable would each sweep all of it.
  if (!sweeps_are_affordable(graph, varies, roots)) {
    for (const NodeId junction : find_junctions(graph, varies, roots)) sweeps.remember(junction);
  }
  std::vector<Gradient> result;
  result.reserve(roots.size());
  for (const NodeId root : roots) result.push_back(sweeps.gradient(root));
  return result;
}

std::optional<std::vector<HessianEntry>> hessian(Graph& graph, NodeId root,
                                                 const Squares& squares) {
  return EdgePushing(graph, squares).run(root);
}

}  // namespace gradproj::model
