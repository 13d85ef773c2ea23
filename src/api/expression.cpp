#include "gradproj/expression.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "api/access.hpp"

namespace gradproj {

using detail::Access;
using kernels::kInfinity;
using model::NodeId;
using model::Op;

namespace detail {
namespace {

void note_kink(BuiltModel& owner, const char* function) {
  std::string notice = fmt::format(
      "notice: '{}' of a variable is not smooth, so a solution at its kink may end as stalled",
      function);
  auto& notices = owner.whole.notices;
  if (std::ranges::find(notices, notice) == notices.end()) notices.push_back(std::move(notice));
}

}  // namespace

Expression Access::expression(std::shared_ptr<BuiltModel> owner, NodeId node) {
  Expression result;
  result.model_ = std::move(owner);
  result.node_ = node;
  return result;
}

NodeId Access::node_in(BuiltModel& owner, const Expression& expression) {
  if (!expression.model_) return owner.whole.graph.constant(expression.number_);
  if (expression.model_.get() != &owner) {
    throw InputError(
        "an expression mixes two models\n  help: use only the variables and parameters of one");
  }
  return expression.node_;
}

bool Access::has_variables(const Expression& expression) {
  return expression.model_ && expression.model_->whole.graph.has_variables(expression.node_);
}

Expression Access::apply(Op op, const Expression& a, const Expression& b) {
  const auto& owner = a.model_ ? a.model_ : b.model_;
  if (!owner) return kernels::apply(op, a.number_, b.number_);
  if (has_variables(a) || has_variables(b)) {
    if (op == Op::abs) note_kink(*owner, "abs");
    if (op == Op::min || op == Op::max) note_kink(*owner, op == Op::min ? "min" : "max");
  }
  model::Graph& graph = owner->whole.graph;
  const NodeId first = node_in(*owner, a);
  return expression(
      owner, op < Op::add ? graph.unary(op, first) : graph.binary(op, first, node_in(*owner, b)));
}

Expression Access::select(const Expression& condition, const Expression& yes,
                          const Expression& no) {
  const auto& owner = condition.model_;
  if (!owner) return condition.number_ != 0 ? yes : no;
  if (has_variables(condition)) note_kink(*owner, "if_else");
  const NodeId if_true = node_in(*owner, yes);
  return expression(owner,
                    owner->whole.graph.select(condition.node_, if_true, node_in(*owner, no)));
}

Relation Access::relation(const Expression& lower, const Expression& body,
                          const Expression& upper) {
  Relation result;
  result.lower_ = lower;
  result.body_ = body;
  result.upper_ = upper;
  return result;
}

}  // namespace detail

Expression& Expression::operator+=(const Expression& other) { return *this = *this + other; }
Expression& Expression::operator-=(const Expression& other) { return *this = *this - other; }
Expression& Expression::operator*=(const Expression& other) { return *this = *this * other; }
Expression& Expression::operator/=(const Expression& other) { return *this = *this / other; }

Expression operator+(const Expression& a, const Expression& b) {
  return Access::apply(Op::add, a, b);
}
Expression operator-(const Expression& a, const Expression& b) {
  return Access::apply(Op::sub, a, b);
}
Expression operator*(const Expression& a, const Expression& b) {
  return Access::apply(Op::mul, a, b);
}
Expression operator/(const Expression& a, const Expression& b) {
  return Access::apply(Op::div, a, b);
}
Expression operator-(const Expression& a) { return Access::apply(Op::neg, a); }

// As in AMPL, a side with no variables stays a side, and otherwise the side is 0.
Relation operator<=(const Expression& a, const Expression& b) {
  if (!Access::has_variables(b)) return Access::relation(-kInfinity, a, b);
  if (!Access::has_variables(a)) return Access::relation(a, b, kInfinity);
  return Access::relation(-kInfinity, a - b, 0.0);
}

Relation operator>=(const Expression& a, const Expression& b) {
  if (Access::has_variables(a) && Access::has_variables(b))
    return Access::relation(0.0, a - b, kInfinity);
  return b <= a;
}

Relation operator==(const Expression& a, const Expression& b) {
  if (!Access::has_variables(b)) return Access::relation(b, a, b);
  if (!Access::has_variables(a)) return Access::relation(a, b, a);
  return Access::relation(0.0, a - b, 0.0);
}

Relation between(const Expression& lower, const Expression& body, const Expression& upper) {
  if (Access::has_variables(lower) || Access::has_variables(upper)) {
    throw InputError("the ends of between() hold variables\n  help: write two constraints instead");
  }
  return Access::relation(lower, body, upper);
}

Expression pow(const Expression& base, const Expression& exponent) {
  return Access::apply(Op::pow, base, exponent);
}
Expression sqrt(const Expression& a) { return Access::apply(Op::sqrt, a); }
Expression exp(const Expression& a) { return Access::apply(Op::exp, a); }
Expression log(const Expression& a) { return Access::apply(Op::log, a); }
Expression log10(const Expression& a) { return Access::apply(Op::log10, a); }
Expression sin(const Expression& a) { return Access::apply(Op::sin, a); }
Expression cos(const Expression& a) { return Access::apply(Op::cos, a); }
Expression tan(const Expression& a) { return Access::apply(Op::tan, a); }
Expression asin(const Expression& a) { return Access::apply(Op::asin, a); }
Expression acos(const Expression& a) { return Access::apply(Op::acos, a); }
Expression atan(const Expression& a) { return Access::apply(Op::atan, a); }
Expression atan2(const Expression& y, const Expression& x) {
  return Access::apply(Op::atan2, y, x);
}
Expression sinh(const Expression& a) { return Access::apply(Op::sinh, a); }
Expression cosh(const Expression& a) { return Access::apply(Op::cosh, a); }
Expression tanh(const Expression& a) { return Access::apply(Op::tanh, a); }
Expression asinh(const Expression& a) { return Access::apply(Op::asinh, a); }
Expression acosh(const Expression& a) { return Access::apply(Op::acosh, a); }
Expression atanh(const Expression& a) { return Access::apply(Op::atanh, a); }
Expression abs(const Expression& a) { return Access::apply(Op::abs, a); }
Expression min(const Expression& a, const Expression& b) { return Access::apply(Op::min, a, b); }
Expression max(const Expression& a, const Expression& b) { return Access::apply(Op::max, a, b); }

Expression if_else(const Relation& condition, const Expression& yes, const Expression& no) {
  const Expression& body = Access::body(condition);
  const Expression holds = Access::apply(Op::less_equal, Access::lower(condition), body) *
                           Access::apply(Op::less_equal, body, Access::upper(condition));
  return Access::select(holds, yes, no);
}

}  // namespace gradproj
