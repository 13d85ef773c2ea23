// The part of Evaluator that builds sets and steps through them.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <memory>

#include "formats/ampl/evaluator.hpp"

namespace gradproj::ampl {
namespace {

std::string_view describe(Role role) {
  switch (role) {
    case Role::set: return "shape a set";
    case Role::subscript: return "be used in a subscript";
    case Role::command: return "decide which commands run";
    default: return "be used here";
  }
}

// The first swept parameter under a node that has no variables.
std::size_t parameter_under(const model::Graph& graph, model::NodeId id) {
  while (graph[id].op != Op::parameter) {
    const auto operands = graph[id].operands;
    id = *std::find_if(operands.begin(), operands.end(),
                       [&](model::NodeId operand) { return !graph.number(operand); });
  }
  return static_cast<std::size_t>(graph[id].index());
}

}  // namespace

Atom Evaluator::settle(Value value, Role role, Span span) {
  if (value.is_node()) fail_unsettled(value, role, span);
  if (std::isnan(value.number)) {
    fail(span, "this is not a number", "look for 0/0, or a function outside its domain");
  }
  if (value.origin != kNoOrigin) {
    provenance_.mark(value.origin, {role, frame_entity_ != nullptr ? frame_entity_->id : -1});
  }
  return value.atom();
}

void Evaluator::fail_unsettled(Value value, Role role, Span span) {
  if (arithmetic_.has_variables(value)) {
    fail(span, fmt::format("a variable cannot {}", describe(role)),
         "only numbers, parameters and indices may appear here");
  }
  const std::size_t parameter = parameter_under(formulation_.graph, value.node());
  if (purpose_ == Purpose::survey) {
    budget_.spend(program_.sources.size() / price::kScannedBytesPerStep);
    throw MissingValue(program_.sources.describe(
        open_parameter_uses_[parameter],
        fmt::format("parameter '{}' has no value", formulation_.parameters[parameter]),
        fmt::format("give it one in the model, in a data file or with --set; a swept parameter "
                    "cannot {}",
                    describe(role))));
  }
  fail(span,
       fmt::format("the swept parameter '{}' cannot {}", formulation_.parameters[parameter],
                   describe(role)),
       "all instances share one structure; give it a single value, as with --set");
}

double Evaluator::evaluate_settled_number(const Expr& expr, Role role) {
  return settle(evaluate_numeric(expr), role, expr.span).number();
}

bool Evaluator::decide(const Expr& condition, Role role) {
  return evaluate_settled_number(condition, role) != 0;
}

Tuple Evaluator::evaluate_member(const Expr& member) {
  Tuple key;
  for (const Expr& component :
       member.kind == ExprKind::tuple ? member.operands() : std::span(&member, 1)) {
    key.push_back(settle(evaluate(component), Role::set, component.span));
  }
  return key;
}

SetPtr Evaluator::evaluate_set(const Expr& expr) {
  enter(expr);
  const Override<int> deeper(depth_, depth_ + 1);
  switch (expr.kind) {
    case ExprKind::reference:
      return set_element(program_.entity(expr.index), locate(expr), expr.span);
    case ExprKind::range: return evaluate_range(expr);
    case ExprKind::chain: return evaluate_set_chain(expr);
    case ExprKind::conditional: return evaluate_set(expr[decide(expr[0], Role::set) ? 1 : 2]);
    case ExprKind::reduction: return evaluate_set_reduction(expr);
    case ExprKind::setof: return collect(expr[0], &expr[1]);
    case ExprKind::indexing: return collect(expr, nullptr);
    default: break;
  }
  budget_.spend(price::kSet);
  auto members = std::make_shared<Set>();
  for (const Expr& member : expr.operands()) members->insert(evaluate_member(member), budget_);
  return members;
}

void Evaluator::require_set_size(double size, Span span) const {
  if (size <= static_cast<double>(kMaxSetSize)) return;
  fail(span, fmt::format("this set has {:.15g} members, and the limit is {}", size, kMaxSetSize),
       "gradproj solves many small models; check the size of this one");
}

SetPtr Evaluator::evaluate_range(const Expr& range) {
  const double first = evaluate_settled_number(range[0], Role::set);
  const double last = evaluate_settled_number(range[1], Role::set);
  const double step = evaluate_settled_number(range[2], Role::set);
  // The slack keeps the last member of 0..0.3 by 0.1.
  constexpr double kSlack = 1e-10;
  const double size = std::floor((last - first) / step + kSlack) + 1;
  if (step == 0 || std::isinf(step) || std::isnan(size)) {
    fail(range.span, fmt::format("there is no range from {} to {} by {}", first, last, step),
         "give finite ends and a step that is not zero");
  }
  require_set_size(size, range.span);
  budget_.spend(price::kRange);
  return std::make_shared<Set>(
      Set::range(first, step, static_cast<std::size_t>(std::max(size, 0.0))));
}

// The members of an indexing, or the values that `member` takes over it.
SetPtr Evaluator::collect(const Expr& indexing, const Expr* member) {
  if (member == nullptr && indexing.is_rectangular) return evaluate_product(indexing);
  budget_.spend(price::kSet);
  auto members = std::make_shared<Set>();
  for (Cursor cursor(*this, &indexing); cursor.next();) {
    members->insert(member != nullptr ? evaluate_member(*member) : cursor.key(), budget_);
  }
  return members;
}

SetPtr Evaluator::evaluate_set_reduction(const Expr& reduction) {
  budget_.spend(price::kSet);
  const auto united = std::make_shared<Set>();
  SetPtr common;
  for (Cursor cursor(*this, &reduction[0]); cursor.next();) {
    const SetPtr term = evaluate_set(reduction[1]);
    if (reduction.op == Operator::set_union) {
      for (std::size_t i = 0; i < term->size(); ++i) united->insert((*term)[i], budget_);
    } else {
      common = common ? combine_sets(reduction.op, *common, *term) : term;
    }
  }
  if (reduction.op == Operator::set_union) return united;
  if (!common) fail(reduction.span, "this intersects no sets", "index it over at least one member");
  return common;
}

// Of the terms of a `cross`, or the parts of a rectangular indexing.
SetPtr Evaluator::evaluate_product(const Expr& product) {
  std::vector<SetPtr> factors;
  double size = 1;
  for (const Expr& factor : product.operands()) {
    SetPtr set = evaluate_set(factor.kind == ExprKind::part ? factor[0] : factor);
    if (product.count == 1 || set->size() == 0) return set;
    size *= static_cast<double>(set->size());
    factors.push_back(std::move(set));
  }
  require_set_size(size, product.span);
  budget_.spend(price::kSet + price::kProductFactor * product.count);
  return std::make_shared<Set>(Set::product(std::move(factors)));
}

SetPtr Evaluator::evaluate_set_chain(const Expr& chain) {
  if (chain[1].joint == Operator::set_product) return evaluate_product(chain);
  SetPtr result = evaluate_set(chain[0]);
  for (const Expr& term : chain.operands().subspan(1)) {
    result = combine_sets(term.joint, *result, *evaluate_set(term));
  }
  return result;
}

SetPtr Evaluator::combine_sets(Operator op, const Set& a, const Set& b) {
  budget_.spend(price::kSet);
  auto result = std::make_shared<Set>();
  const auto add_members = [&](const Set& from, const Set& other, bool is_in_other) {
    for (std::size_t i = 0; i < from.size(); ++i) {
      const Tuple member = from[i];
      budget_.spend(price::kMemberTest + member.size() + other.steps_to_find());
      if (other.contains(member) == is_in_other) result->insert(member, budget_);
    }
  };
  const Set none;
  add_members(a, op == Operator::set_union ? none : b, op == Operator::set_intersection);
  if (op == Operator::set_union || op == Operator::set_symmetric_difference)
    add_members(b, a, false);
  return result;
}

Value Evaluator::evaluate_membership(const Expr& test) {
  if (test[0].kind == ExprKind::tuple) return contains_tuple(test[1], evaluate_member(test[0]));
  const Value truth = contains(test[1], evaluate(test[0]), test[0].span);
  note_kink("'in'", truth, test.span);
  return truth;
}

Value Evaluator::evaluate_subset(const Expr& test) {
  const SetPtr subset = evaluate_set(test[0]);
  const SetPtr superset = test[1].kind == ExprKind::interval ? nullptr : evaluate_set(test[1]);
  Value truth = Value::of(1);
  for (std::size_t i = 0; i < subset->size(); ++i) {
    const Tuple member = (*subset)[i];
    budget_.spend(price::kMemberTest + member.size() + (superset ? superset->steps_to_find() : 0));
    if (!superset) {
      truth = arithmetic_.apply(Operator::all, truth, contains_tuple(test[1], member));
    } else if (!superset->contains(member)) {
      return Value::of(0);
    }
  }
  return truth;
}

Value Evaluator::contains_tuple(const Expr& set, Key member) {
  if (set.kind == ExprKind::interval) return interval_contains(set, Value::of(member[0]));
  const SetPtr members = evaluate_set(set);
  budget_.spend(members->steps_to_find());
  return Value::of(members->contains(member) ? 1 : 0);
}

Value Evaluator::interval_contains(const Expr& interval, Value member) {
  if (member.is_string()) return Value::of(0, member.origin);
  Value truth = interval.index != 0 ? arithmetic_.is_whole(member) : Value::of(1);
  for (const Expr& end : interval.operands()) {
    const Value limit = evaluate_numeric(end);
    truth = arithmetic_.apply(Operator::all, truth, arithmetic_.apply(end.joint, member, limit));
  }
  return truth;
}

// The member may be swept, as in `param p in {1, 2, 5}`; the test is then a formula.
Value Evaluator::contains(const Expr& set, Value member, Span span) {
  if (set.kind == ExprKind::interval) return interval_contains(set, member);
  const SetPtr members = evaluate_set(set);
  if (!member.is_node()) {
    const Atom atom = settle({member.number, kNoOrigin, member.kind}, Role::set, span);
    budget_.spend(members->steps_to_find());
    return Value::of(members->contains({&atom, 1}) ? 1 : 0, member.origin);
  }
  Arithmetic& math = arithmetic_;
  if (members->is_range() && members->step() == 1) {
    const Value offset = math.binary(Op::sub, member, Value::of(members->component(0, 0)));
    const Value size = Value::of(static_cast<double>(members->size()));
    const Value is_past_first = math.binary(Op::less_equal, Value::of(0), offset);
    const Value is_inside =
        math.binary(Op::mul, is_past_first, math.binary(Op::less, offset, size));
    return math.binary(Op::mul, is_inside, math.is_whole(offset));
  }
  Value truth = Value::of(0);
  for (std::size_t i = 0; i < members->size(); ++i) {
    budget_.spend(1);
    const Value candidate = Value::of(members->component(i, 0));
    if (candidate.is_string()) continue;
    truth = math.binary(Op::add, truth, math.binary(Op::equal, member, candidate));
  }
  return truth;
}

void Evaluator::bind(const Expr& indexing, Key key) {
  for (std::size_t i = 0; i < key.size(); ++i) dummy(indexing.index + static_cast<int>(i)) = key[i];
}

Evaluator::Cursor::Cursor(Evaluator& evaluator, const Expr* indexing)
    : evaluator_(evaluator), indexing_(indexing) {
  if (indexing == nullptr) return;
  if (indexing->operands().back().kind != ExprKind::part) condition_ = &indexing->operands().back();
  evaluator.budget_.spend(price::kCursor + price::kCursor * indexing->count);
  levels_.resize(indexing->count - (condition_ != nullptr ? 1 : 0));
}

bool Evaluator::Cursor::next() {
  while (advance()) {
    if (condition_ == nullptr || evaluator_.decide(*condition_, Role::set)) return true;
  }
  return false;
}

Tuple Evaluator::Cursor::key() const {
  Tuple key;
  for (int i = 0; indexing_ != nullptr && i < indexing_->dimension; ++i) {
    key.push_back(evaluator_.dummy(indexing_->index + i));
  }
  return key;
}

// An odometer. A set may depend on the dummies before it, so it is evaluated on each entry.
bool Evaluator::Cursor::advance() {
  const bool is_first = !has_started_;
  has_started_ = true;
  if (levels_.empty()) return is_first;
  std::size_t level = is_first ? 0 : levels_.size() - 1;
  if (is_first) open(0);
  while (true) {
    if (!bind_next(level)) {
      if (level-- == 0) return false;
    } else if (++level == levels_.size()) {
      return true;
    } else {
      open(level);
    }
  }
}

void Evaluator::Cursor::open(std::size_t level) {
  const Expr& part = (*indexing_)[level];
  Level& state = levels_[level];
  state.set = evaluator_.evaluate_set(part[0]);
  state.position = 0;
  state.slice.clear();
  for (const Expr& component : part.operands().subspan(1)) {
    if (component.kind == ExprKind::fresh_dummy) continue;
    state.slice.push_back(
        evaluator_.settle(evaluator_.evaluate(component), Role::set, component.span));
  }
}

bool Evaluator::Cursor::bind_next(std::size_t level) {
  const Expr& part = (*indexing_)[level];
  Level& state = levels_[level];
  const std::size_t dimension = static_cast<std::size_t>(part.dimension) + state.slice.size();
  while (state.position < state.set->size()) {
    evaluator_.budget_.spend(dimension);
    const std::size_t position = state.position++;
    int slot = part.index;
    auto wanted = state.slice.begin();
    bool matches = true;
    for (std::size_t i = 0; matches && i < dimension; ++i) {
      const Atom atom = state.set->component(position, i);
      if (state.slice.empty() || part[i + 1].kind == ExprKind::fresh_dummy) {
        evaluator_.dummy(slot++) = atom;
      } else {
        matches = atom == *wanted++;
      }
    }
    if (matches) return true;
  }
  return false;
}

}  // namespace gradproj::ampl
