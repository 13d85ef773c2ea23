#pragma once

#include <span>
#include <vector>

#include "model/partials.hpp"
#include "model/substitute.hpp"

namespace gradproj::model {

// Visits the nodes that lie between some roots and the variables, each with its partial
// derivatives. What a visit builds is for a tape with strong products, so the terms are unguarded.
class ReverseSweep {
 public:
  ReverseSweep(Graph& graph, std::span<const NodeId> roots)
      : graph_(graph), terms_(graph, /*guarded=*/false), cone_(cone_of(graph, roots)) {}

  const TermAlgebra& terms() const { return terms_; }
  // Above the id of every node that is visited.
  std::size_t size() const { return cone_.size(); }

  template <class Visit>
  void forwards(Visit visit) const {
    for (NodeId id = 0; id < std::ssize(cone_); ++id) visit_node(id, visit, false);
  }

  template <class Visit>
  void backwards(Visit visit, bool with_second = false) const {
    for (auto id = static_cast<NodeId>(size()) - 1; id >= 0; --id)
      visit_node(id, visit, with_second);
  }

 private:
  template <class Visit>
  void visit_node(NodeId id, Visit& visit, bool with_second) const {
    if (!cone_[id] || !graph_.has_variables(id)) return;
    std::array<bool, 3> varies{};
    for (int i = 0; i < 3; ++i) {
      const NodeId operand = graph_[id].operands[i];
      varies[i] = operand != kNoNode && graph_.has_variables(operand);
    }
    visit(id, partials_of(graph_, terms_, id, varies, with_second));
  }

  Graph& graph_;
  TermAlgebra terms_;
  std::vector<bool> cone_;
};

}  // namespace gradproj::model
