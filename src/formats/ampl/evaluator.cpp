#include "formats/ampl/evaluator.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace gradproj::ampl {
namespace {

using kernels::kInfinity;

// The name of an operator that is not smooth, or nothing.
std::string_view kink_of(Operator op) {
  switch (op) {
    case Operator::min: return "'min'";
    case Operator::max: return "'max'";
    case Operator::positive_difference: return "'less'";
    case Operator::quotient: return "'div'";
    case Operator::remainder: return "'mod'";
    default: return {};
  }
}

constexpr std::string_view kCondition = "'if' or a comparison";

Value empty_reduction(Operator op) {
  switch (op) {
    case Operator::multiply:
    case Operator::all: return Value::of(1);
    case Operator::min: return Value::of(kInfinity);
    case Operator::max: return Value::of(-kInfinity);
    default: return Value::of(0);
  }
}

bool is_logical(Operator op) { return op == Operator::all || op == Operator::any; }

// Whether no further term can change an `and` or an `or`.
bool is_conclusive(Operator op, Value so_far) {
  return so_far.is_number() && (so_far.number != 0) == (op == Operator::any);
}

}  // namespace

Evaluator::Evaluator(const Program& program, StringTable& strings, Purpose purpose,
                     WorkBudget& budget, model::Formulation& formulation)
    : program_(program),
      strings_(strings),
      purpose_(purpose),
      budget_(budget),
      formulation_(formulation),
      store_(program, budget),
      provenance_(purpose == Purpose::survey, program.entities.size(), budget),
      arithmetic_(formulation.graph, provenance_, budget),
      dummies_(static_cast<std::size_t>(program.slot_count)) {}

void Evaluator::enter(const Expr& expr) {
  budget_.spend(1);
  if (depth_ <= kMaxNesting) return;
  fail(expr.span, fmt::format("this is nested more than {} levels deep", kMaxNesting),
       "name the inner parts as parameters or defined variables");
}

Value Evaluator::evaluate(const Expr& expr) {
  enter(expr);
  if (expr.kind == ExprKind::number) return Value::of(expr.number);
  if (expr.kind == ExprKind::dummy) return Value::of(dummy(expr.index));
  const Override<int> deeper(depth_, depth_ + 1);
  return evaluate_compound(expr);
}

Value Evaluator::evaluate_compound(const Expr& expr) {
  switch (expr.kind) {
    case ExprKind::string: return Value::of(Atom::of_string(expr.index));
    case ExprKind::reference: return evaluate_reference(expr);
    case ExprKind::chain: return evaluate_chain(expr);
    case ExprKind::comparison: return evaluate_comparison(expr);
    case ExprKind::negation: return arithmetic_.unary(Op::neg, evaluate_numeric(expr[0]));
    case ExprKind::logical_not:
      return compare(Operator::equal, evaluate_numeric(expr[0]), Value::of(0), expr.span);
    case ExprKind::conditional: return evaluate_conditional(expr);
    case ExprKind::call: return evaluate_call(expr);
    case ExprKind::reduction: return evaluate_reduction(expr);
    case ExprKind::piecewise: return evaluate_piecewise(expr);
    case ExprKind::member_of: return evaluate_membership(expr);
    case ExprKind::within: return evaluate_subset(expr);
    default: return evaluate_suffix(expr);  // the parser lets no other kind stand for a value
  }
}

Value Evaluator::numeric(Value value, Span span) const {
  if (!value.is_string()) return value;
  fail(span,
       fmt::format("expected a number, found the string {}", quote(strings_.text(value.atom()))),
       "a parameter for text is declared 'symbolic'; ord(i) gives the position of a member");
}

Value Evaluator::evaluate_numeric(const Expr& expr) { return numeric(evaluate(expr), expr.span); }

// Whether a number is sure to be used as it is, so that a fault in it is the model's.
bool Evaluator::is_final(Value value) const {
  return value.is_number() && !is_undecided_ && purpose_ == Purpose::formulation;
}

void Evaluator::note_kink(std::string_view what, Value result, Span span) {
  if (!arithmetic_.has_variables(result) ||
      std::find(noted_kinks_.begin(), noted_kinks_.end(), what) != noted_kinks_.end()) {
    return;
  }
  noted_kinks_.push_back(what);
  formulation_.notices.push_back(fmt::format(
      "{}: notice: {} on variables is not smooth; the solver may stall at a kink or jump",
      program_.sources.position(span), what));
}

Value Evaluator::combine(Operator op, Value a, Value b, Span span) {
  const Value result = arithmetic_.apply(op, a, b);
  if (result.is_node() && !kink_of(op).empty()) note_kink(kink_of(op), result, span);
  const bool divides =
      op == Operator::divide || op == Operator::quotient || op == Operator::remainder;
  if (divides && is_final(b) && b.number == 0) {
    fail(span, "division by zero", "check the data, or guard the term with 'if'");
  }
  if (std::isnan(result.number) && is_final(result)) {
    fail(span, fmt::format("this is undefined for the operands {} and {}", a.number, b.number),
         "check the data, or guard the term with 'if'");
  }
  return result;
}

Value Evaluator::evaluate_chain(const Expr& chain) {
  if (is_logical(chain[1].joint)) return evaluate_logic(chain);
  if (chain[1].joint == Operator::concatenate) return evaluate_concatenation(chain);
  Value result = evaluate_numeric(chain[0]);
  for (const Expr& term : chain.operands().subspan(1)) {
    result = combine(term.joint, result, evaluate_numeric(term), {chain.span.begin, term.span.end});
  }
  return result;
}

Value Evaluator::join_truth(Operator op, Value so_far, const Expr& next) {
  const Override<bool> undecided(is_undecided_, is_undecided_ || so_far.is_node());
  const Value truth = arithmetic_.apply(op, so_far, evaluate_numeric(next));
  note_kink(kCondition, truth, next.span);
  return truth;
}

Value Evaluator::evaluate_logic(const Expr& chain) {
  const Operator op = chain[1].joint;
  Value truth = empty_reduction(op);
  for (const Expr& term : chain.operands()) {
    truth = join_truth(op, truth, term);
    if (is_conclusive(op, truth)) break;
  }
  return truth;
}

std::string Evaluator::text_of(Atom atom) const {
  return atom.is_string() ? strings_.text(atom) : strings_.spell(atom);
}

Value Evaluator::evaluate_concatenation(const Expr& chain) {
  std::string text;
  for (const Expr& term : chain.operands()) {
    budget_.spend(price::kConcatenatedTerm);
    text += text_of(settle(evaluate(term), Role::argument, term.span));
    if (text.size() > kMaxStringLength) {
      fail(chain.span, fmt::format("this string is longer than {} characters", kMaxStringLength),
           "use shorter strings");
    }
  }
  return Value::of(strings_.intern(text, budget_));
}

Value Evaluator::compare(Operator relation, Value a, Value b, Span span) {
  if (!a.is_string() && !b.is_string()) {
    const Value truth = arithmetic_.apply(relation, a, b);
    note_kink(kCondition, truth, span);
    return truth;
  }
  // As in AMPL, every number comes before every string.
  int order = a.is_string() ? 1 : -1;
  if (a.is_string() && b.is_string()) {
    budget_.spend(strings_.text(a.atom()).size() / price::kComparedBytesPerStep);
    order = strings_.text(a.atom()).compare(strings_.text(b.atom()));
  }
  return arithmetic_.apply(relation, Value::of(order, a.origin), Value::of(0, b.origin));
}

Value Evaluator::evaluate_comparison(const Expr& chain) {
  Value left = evaluate(chain[0]);
  std::optional<Value> truth;
  for (const Expr& term : chain.operands().subspan(1)) {
    const Value right = evaluate(term);
    const Value holds = compare(term.joint, left, right, chain.span);
    truth = truth ? arithmetic_.apply(Operator::all, *truth, holds) : holds;
    left = right;
  }
  return truth.value_or(left);
}

Value Evaluator::evaluate_conditional(const Expr& conditional) {
  const Value condition = evaluate_numeric(conditional[0]);
  if (condition.is_number()) {
    const Value chosen = evaluate(conditional[condition.number != 0 ? 1 : 2]);
    if (chosen.is_string()) settle(condition, Role::argument, conditional[0].span);
    return arithmetic_.select(condition, chosen, chosen);
  }
  note_kink(kCondition, condition, conditional[0].span);
  const Override<bool> undecided(is_undecided_, true);
  const Value yes = evaluate(conditional[1]);
  const Value no = evaluate(conditional[2]);
  if (yes.is_string() || no.is_string()) {
    fail_unsettled(condition, Role::argument, conditional[0].span);
  }
  return arithmetic_.select(condition, yes, no);
}

// Each term is joined as soon as it is built, so that few are live at once on the tape.
Value Evaluator::evaluate_reduction(const Expr& reduction) {
  const Operator op = reduction.op;
  Value result = empty_reduction(op);
  bool is_first = true;
  for (Cursor cursor(*this, &reduction[0]); cursor.next(); is_first = false) {
    if (is_logical(op)) {
      result = join_truth(op, result, reduction[1]);
      if (is_conclusive(op, result)) break;
    } else {
      const Value term = evaluate_numeric(reduction[1]);
      result = is_first ? term : combine(op, result, term, reduction.span);
    }
  }
  return result;
}

std::vector<Value> Evaluator::evaluate_list(const Expr& list) {
  std::vector<Value> values;
  for (const Expr& item : list.operands()) {
    const bool is_iterated = item.kind == ExprKind::iterated;
    for (Cursor cursor(*this, is_iterated ? &item[0] : nullptr); cursor.next();) {
      budget_.spend_bytes(2 * sizeof(Value));
      values.push_back(evaluate_numeric(is_iterated ? item[1] : item));
    }
  }
  return values;
}

// With breakpoints b, slopes s, and the term zero at z:
//
//   s_0 (x - z) + sum over k of (s_k - s_(k-1)) (max(x - b_k, 0) - max(z - b_k, 0))
Value Evaluator::evaluate_piecewise(const Expr& term) {
  const std::vector<Value> breakpoints = evaluate_list(term[0]);
  const std::vector<Value> slopes = evaluate_list(term[1]);
  if (slopes.size() != breakpoints.size() + 1) {
    fail(term.span,
         fmt::format("{} breakpoints need {} slopes, not {}", breakpoints.size(),
                     breakpoints.size() + 1, slopes.size()),
         "give a slope before the first breakpoint and one after each");
  }
  const Value x = evaluate_numeric(term[2]);
  const Value zero = evaluate_numeric(term[3]);
  Arithmetic& math = arithmetic_;
  Value sum = math.binary(Op::mul, slopes[0], math.binary(Op::sub, x, zero));
  for (std::size_t k = 0; k < breakpoints.size(); ++k) {
    if (k > 0 && is_final(breakpoints[k - 1]) && is_final(breakpoints[k]) &&
        breakpoints[k].number < breakpoints[k - 1].number) {
      fail(term[0].span, "these breakpoints decrease", "list them in increasing order");
    }
    const Value beyond = math.apply(Operator::positive_difference, x, breakpoints[k]);
    const Value hinge = math.binary(
        Op::sub, beyond, math.apply(Operator::positive_difference, zero, breakpoints[k]));
    const Value bend = math.binary(Op::sub, slopes[k + 1], slopes[k]);
    sum = math.binary(Op::add, sum, math.binary(Op::mul, bend, hinge));
  }
  if (!breakpoints.empty()) note_kink("a piecewise-linear term", x, term.span);
  return sum;
}

}  // namespace gradproj::ampl
