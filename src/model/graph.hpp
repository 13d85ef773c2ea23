#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "gradproj/error.hpp"
#include "kernels/lanes/operation.hpp"

namespace gradproj::model {

using kernels::Op;
using NodeId = std::int32_t;
inline constexpr NodeId kNoNode = -1;

// How a node depends on the variables. Parameters count as constants.
enum class Degree : std::uint8_t { constant, linear, quadratic, nonlinear };

struct Node {
  Op op = Op::constant;
  Degree degree = Degree::constant;
  std::array<NodeId, 3> operands{kNoNode, kNoNode, kNoNode};
  double value = 0;  // the number of a constant; the index of any other leaf

  int index() const { return static_cast<int>(value); }
};

class GraphFull : public InputError {
 public:
  using InputError::InputError;
};

// An expression graph in which equal subexpressions are one node. Constants are folded and
// identities such as x + 0 removed as it is built. Operands precede their users, so a loop over the
// ids is a topological order and nothing here recurses.
class Graph {
 public:
  NodeId constant(double value);
  NodeId variable(int index);
  NodeId parameter(int index);
  NodeId weight(int index);
  NodeId unary(Op op, NodeId a);
  NodeId binary(Op op, NodeId a, NodeId b);
  NodeId select(NodeId condition, NodeId yes, NodeId no);

  NodeId add(NodeId a, NodeId b) { return binary(Op::add, a, b); }
  NodeId sub(NodeId a, NodeId b) { return binary(Op::sub, a, b); }
  NodeId mul(NodeId a, NodeId b) { return binary(Op::mul, a, b); }
  NodeId div(NodeId a, NodeId b) { return binary(Op::div, a, b); }
  NodeId neg(NodeId a) { return unary(Op::neg, a); }

  // The operation of a node that is not a leaf, on other operands.
  NodeId rebuild(Op op, const std::array<NodeId, 3>& operands);

  // By value: building further nodes moves the storage.
  Node operator[](NodeId id) const { return nodes_[static_cast<std::size_t>(id)]; }
  NodeId size() const { return static_cast<NodeId>(nodes_.size()); }
  std::optional<double> number(NodeId id) const;
  bool is(NodeId id, double value) const { return number(id) == value; }
  bool has_variables(NodeId id) const { return (*this)[id].degree != Degree::constant; }

  // Building a node past `limit` throws GraphFull. The default is kMaxNodes.
  void set_limit(std::size_t limit) { limit_ = limit; }

  static constexpr std::size_t kMaxNodes = 6'000'000;
  // The limit on a model's size does not count its derivatives.
  static constexpr std::size_t kMaxNodesWithDerivatives = 5 * kMaxNodes;

 private:
  NodeId intern(const Node& node);
  void grow_table();
  std::optional<NodeId> simplify_sum(Op op, NodeId a, NodeId b);
  std::optional<NodeId> simplify_product(Op op, NodeId a, NodeId b);
  std::optional<NodeId> simplify_power(NodeId base, NodeId exponent);

  std::vector<Node> nodes_;
  // Open addressing costs 11 to 21 bytes a node, where std::unordered_map costs about 60. With the
  // hash beside the id, neither a collision nor a rehash has to fetch a node.
  struct TableEntry {
    NodeId id = kNoNode;
    std::uint32_t hash = 0;
  };
  std::vector<TableEntry> table_;
  std::size_t limit_ = kMaxNodes;
};

}  // namespace gradproj::model
