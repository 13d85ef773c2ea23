#include "model/graph.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

namespace gradproj::model {
namespace {

std::uint32_t hash_of(const Node& node) {
  // Fibonacci hashing: a product with 2^64 over the golden ratio is well mixed in its upper half.
  constexpr std::uint64_t kMultiplier = 0x9E3779B97F4A7C15U;
  constexpr unsigned kHalf = 32;
  std::uint64_t hash = std::bit_cast<std::uint64_t>(node.value) + static_cast<unsigned>(node.op);
  for (const NodeId operand : node.operands) {
    hash = ((hash ^ (hash >> kHalf)) + static_cast<std::uint32_t>(operand)) * kMultiplier;
  }
  return static_cast<std::uint32_t>(hash >> kHalf);
}

bool same(const Node& a, const Node& b) {
  return a.op == b.op && a.operands == b.operands &&
         std::bit_cast<std::uint64_t>(a.value) == std::bit_cast<std::uint64_t>(b.value);
}

Degree degree_of(Op op, Degree a, Degree b) {
  const Degree highest = std::max(a, b);
  if (highest == Degree::constant) return highest;
  switch (op) {
    case Op::add:
    case Op::sub:
    case Op::neg: return highest;
    case Op::mul:
    case Op::strong_mul:
      return static_cast<Degree>(
          std::min(static_cast<int>(a) + static_cast<int>(b), static_cast<int>(Degree::nonlinear)));
    case Op::div: return b == Degree::constant ? a : Degree::nonlinear;
    default: return Degree::nonlinear;
  }
}

Node leaf(Op op, double value) {
  return {
      .op = op, .degree = op == Op::variable ? Degree::linear : Degree::constant, .value = value};
}

}  // namespace

NodeId Graph::constant(double value) { return intern(leaf(Op::constant, value + 0.0)); }
NodeId Graph::variable(int index) { return intern(leaf(Op::variable, index)); }
NodeId Graph::parameter(int index) { return intern(leaf(Op::parameter, index)); }
NodeId Graph::weight(int index) { return intern(leaf(Op::weight, index)); }

std::optional<double> Graph::number(NodeId id) const {
  const Node node = (*this)[id];
  return node.op == Op::constant ? std::optional(node.value) : std::nullopt;
}

NodeId Graph::unary(Op op, NodeId a) {
  const Node operand = (*this)[a];
  if (operand.op == Op::constant) return constant(kernels::apply(op, operand.value, 0.0));
  if (op == Op::neg && operand.op == Op::neg) return operand.operands[0];
  if (op == Op::neg && operand.op == Op::mul && number(operand.operands[0])) {
    return mul(neg(operand.operands[0]), operand.operands[1]);
  }
  return intern({.op = op,
                 .degree = degree_of(op, operand.degree, Degree::constant),
                 .operands = {a, kNoNode, kNoNode}});
}

NodeId Graph::binary(Op op, NodeId a, NodeId b) {
  const auto left = number(a);
  const auto right = number(b);
  if (left && right) return constant(kernels::apply(op, *left, *right));

  // One spelling for a commutative operation: a constant first, else the older node.
  const bool commutes = op == Op::add || op == Op::mul || op == Op::strong_mul;
  if (commutes && (right || (!left && b < a))) std::swap(a, b);

  std::optional<NodeId> simpler;
  if (op == Op::add || op == Op::sub) simpler = simplify_sum(op, a, b);
  if (op == Op::mul || op == Op::strong_mul || op == Op::div) simpler = simplify_product(op, a, b);
  if (op == Op::pow) simpler = simplify_power(a, b);
  if (simpler) return *simpler;
  return intern({.op = op,
                 .degree = degree_of(op, (*this)[a].degree, (*this)[b].degree),
                 .operands = {a, b, kNoNode}});
}

std::optional<NodeId> Graph::simplify_sum(Op op, NodeId a, NodeId b) {
  if (is(b, 0)) return a;
  if (is(a, 0)) return op == Op::add ? b : neg(b);
  if ((*this)[b].op == Op::neg) {
    return binary(op == Op::add ? Op::sub : Op::add, a, (*this)[b].operands[0]);
  }
  if (op == Op::add && (*this)[a].op == Op::neg) return sub(b, (*this)[a].operands[0]);
  return std::nullopt;
}

std::optional<NodeId> Graph::simplify_product(Op op, NodeId a, NodeId b) {
  if (op == Op::div) return is(b, 1) || is(a, 0) ? std::optional(a) : std::nullopt;
  const auto factor = number(a);
  if (!factor || !std::isfinite(*factor)) return std::nullopt;
  if (*factor == 0) return a;
  if (*factor == 1) return b;
  if (*factor == -1) return neg(b);
  const Node other = (*this)[b];
  if (other.op == Op::neg) return mul(constant(-*factor), other.operands[0]);
  if (other.op == Op::mul) {
    const auto inner = number(other.operands[0]);
    if (inner && std::isnormal(*factor * *inner)) {
      return mul(constant(*factor * *inner), other.operands[1]);
    }
  }
  return op == Op::mul ? std::nullopt : std::optional(mul(a, b));
}

// Small whole powers become products, which are far cheaper than pow and have a known degree.
std::optional<NodeId> Graph::simplify_power(NodeId base, NodeId exponent) {
  constexpr double kLargestExpanded = 16;
  const auto power = number(exponent);
  if (!power) return std::nullopt;
  if (*power == 0.5) return unary(Op::sqrt, base);
  if (*power != std::floor(*power) || std::abs(*power) > kLargestExpanded) return std::nullopt;

  NodeId product = constant(1);
  NodeId square = base;
  for (auto bits = static_cast<unsigned>(std::abs(*power)); bits != 0; bits >>= 1U) {
    if ((bits & 1U) != 0) product = mul(product, square);
    if (bits > 1) square = mul(square, square);
  }
  return *power < 0 ? div(constant(1), product) : product;
}

NodeId Graph::select(NodeId condition, NodeId yes, NodeId no) {
  if (const auto known = number(condition)) return *known != 0 ? yes : no;
  if (yes == no) return yes;
  const Degree degree = has_variables(condition)
                            ? Degree::nonlinear
                            : std::max((*this)[yes].degree, (*this)[no].degree);
  return intern({.op = Op::select, .degree = degree, .operands = {condition, yes, no}});
}

NodeId Graph::rebuild(Op op, const std::array<NodeId, 3>& operands) {
  if (op == Op::select) return select(operands[0], operands[1], operands[2]);
  return operands[1] == kNoNode ? unary(op, operands[0]) : binary(op, operands[0], operands[1]);
}

NodeId Graph::intern(const Node& node) {
  // Linear probing slows sharply as the table fills, and ends only at a vacant entry.
  constexpr std::size_t kQuarters = 4;
  constexpr std::size_t kMostQuartersFilled = 3;
  static_assert(kMostQuartersFilled < kQuarters);
  if (kQuarters * nodes_.size() >= kMostQuartersFilled * table_.size()) grow_table();
  const std::uint32_t hash = hash_of(node);
  const std::size_t mask = table_.size() - 1;
  std::size_t position = hash & mask;
  for (; table_[position].id != kNoNode; position = (position + 1) & mask) {
    const TableEntry entry = table_[position];
    if (entry.hash == hash && same((*this)[entry.id], node)) return entry.id;
  }
  if (nodes_.size() >= limit_) {
    throw GraphFull(fmt::format("the model needs more than {} operations", limit_));
  }
  table_[position] = {size(), hash};
  nodes_.push_back(node);
  return table_[position].id;
}

void Graph::grow_table() {
  constexpr std::size_t kFirstCapacity = 64;  // spares a small model the first few doublings
  static_assert(std::has_single_bit(kFirstCapacity), "a position is found with a mask");
  const std::size_t capacity = std::max(kFirstCapacity, 2 * table_.size());
  for (const TableEntry entry : std::exchange(table_, std::vector<TableEntry>(capacity))) {
    if (entry.id == kNoNode) continue;
    std::size_t position = entry.hash & (capacity - 1);
    while (table_[position].id != kNoNode) position = (position + 1) & (capacity - 1);
    table_[position] = entry;
  }
}

}  // namespace gradproj::model
