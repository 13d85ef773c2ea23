#include "formats/nl/expressions.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <span>

namespace gradproj::nl {
namespace {

using model::Graph;
using model::NodeId;
using model::Op;
using Operands = std::span<const NodeId>;

// The number of operands of such an operator is on the line after it.
constexpr int kListed = -1;

struct Operator {
  int code;
  int arity;
  NodeId (*build)(Graph&, Operands);
  const char* rough_name = nullptr;  // of one that is not smooth
};

template <Op kOp>
NodeId unary(Graph& g, Operands x) {
  return g.unary(kOp, x[0]);
}
template <Op kOp>
NodeId folded(Graph& g, Operands x) {
  NodeId result = x[0];
  for (const NodeId operand : x.subspan(1)) result = g.binary(kOp, result, operand);
  return result;
}
template <Op kOp>
NodeId swapped(Graph& g, Operands x) {
  return g.binary(kOp, x[1], x[0]);
}

NodeId is_zero(Graph& g, NodeId a) { return g.binary(Op::equal, a, g.constant(0)); }
NodeId negation(Graph& g, Operands x) { return is_zero(g, x[0]); }
NodeId unequal(Graph& g, Operands x) { return is_zero(g, folded<Op::equal>(g, x)); }
NodeId ceiling(Graph& g, Operands x) { return g.neg(g.unary(Op::floor, g.neg(x[0]))); }
NodeId choice(Graph& g, Operands x) { return g.select(x[0], x[1], x[2]); }
NodeId excess(Graph& g, Operands x) { return g.binary(Op::max, g.sub(x[0], x[1]), g.constant(0)); }

// The codes of D. M. Gay, "Writing .nl Files" (2005). Truth is 1 or 0, so `or` is a maximum.
constexpr auto kOperators = std::to_array<Operator>({
    {0, 2, folded<Op::add>},
    {1, 2, folded<Op::sub>},
    {2, 2, folded<Op::mul>},
    {3, 2, folded<Op::div>},
    {4, 2, folded<Op::mod>, "mod"},
    {5, 2, folded<Op::pow>},
    {6, 2, excess, "less"},
    {11, kListed, folded<Op::min>, "min"},
    {12, kListed, folded<Op::max>, "max"},
    {13, 1, unary<Op::floor>, "floor"},
    {14, 1, ceiling, "ceil"},
    {15, 1, unary<Op::abs>, "abs"},
    {16, 1, unary<Op::neg>},
    {20, 2, folded<Op::max>},
    {21, 2, folded<Op::min>},
    {22, 2, folded<Op::less>},
    {23, 2, folded<Op::less_equal>},
    {24, 2, folded<Op::equal>},
    {28, 2, swapped<Op::less_equal>},
    {29, 2, swapped<Op::less>},
    {30, 2, unequal},
    {34, 1, negation},
    {35, 3, choice, "if"},
    {37, 1, unary<Op::tanh>},
    {38, 1, unary<Op::tan>},
    {39, 1, unary<Op::sqrt>},
    {40, 1, unary<Op::sinh>},
    {41, 1, unary<Op::sin>},
    {42, 1, unary<Op::log10>},
    {43, 1, unary<Op::log>},
    {44, 1, unary<Op::exp>},
    {45, 1, unary<Op::cosh>},
    {46, 1, unary<Op::cos>},
    {47, 1, unary<Op::atanh>},
    {48, 2, folded<Op::atan2>},
    {49, 1, unary<Op::atan>},
    {50, 1, unary<Op::asinh>},
    {51, 1, unary<Op::asin>},
    {52, 1, unary<Op::acosh>},
    {53, 1, unary<Op::acos>},
    {54, kListed, folded<Op::add>},
});

// An operator whose operands are still being read.
struct Pending {
  const Operator* what;
  std::size_t first;  // its operands' places on the stack
  std::size_t end;
};

Pending read_operator(Scanner& scanner, std::size_t first) {
  const int code = scanner.count();
  const auto* found = std::ranges::find(kOperators, code, &Operator::code);
  if (found == kOperators.end()) {
    scanner.fail(fmt::format("the operator o{} is not supported", code),
                 "write the model without piecewise-linear terms, rounding, counting or strings");
  }
  int arity = found->arity;
  if (arity == kListed) {
    scanner.next_line();
    arity = scanner.count();
    if (arity == 0) scanner.fail_as_damaged("this list has no operands");
  }
  return {found, first, first + arity};
}

NodeId build(const Operator& what, Operands operands, model::Formulation& formulation) {
  const NodeId node = what.build(formulation.graph, operands);
  if (what.rough_name == nullptr || !formulation.graph.has_variables(node)) return node;
  std::string notice = fmt::format(
      "notice: '{}' of a variable is not smooth, so a solution at its kink may end as stalled",
      what.rough_name);
  if (std::ranges::count(formulation.notices, notice) == 0) {
    formulation.notices.push_back(std::move(notice));
  }
  return node;
}

}  // namespace

NodeId read_variable(Scanner& scanner, const std::vector<NodeId>& variables) {
  const NodeId node = variables[scanner.index(std::ssize(variables), "variable")];
  if (node == model::kNoNode) scanner.fail_as_damaged("this variable has not been defined yet");
  return node;
}

// With stacks of its own, since a long product is nested as deep as it is long.
NodeId read_expression(Scanner& scanner, const std::vector<NodeId>& variables,
                       model::Formulation& formulation) {
  std::vector<Pending> pending;
  std::vector<NodeId> stack;
  do {
    scanner.next_line();
    switch (scanner.letter()) {
      case 'o': pending.push_back(read_operator(scanner, stack.size())); break;
      case 'v': stack.push_back(read_variable(scanner, variables)); break;
      case 'n':
      case 's':
      case 'l': stack.push_back(formulation.graph.constant(scanner.number())); break;
      default: scanner.fail_as_damaged("expected an operator, a variable or a number");
    }
    for (; !pending.empty() && stack.size() == pending.back().end; pending.pop_back()) {
      const Pending& ready = pending.back();
      const NodeId node = build(*ready.what, Operands(stack).subspan(ready.first), formulation);
      stack.resize(ready.first);
      stack.push_back(node);
    }
  } while (!pending.empty());
  return stack.front();
}

}  // namespace gradproj::nl
