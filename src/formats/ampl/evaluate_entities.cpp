// The part of Evaluator that finds, computes and caches the elements of declared entities.
#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <memory>

#include "formats/ampl/evaluator.hpp"
#include "formats/suggestion.hpp"

namespace gradproj::ampl {
namespace {

// A chain of definitions longer than this is broken off and resumed from its far end.
constexpr int kLongestChain = 100;
// So is one that has nested this deep, which leaves most of the limit to the element itself.
constexpr int kDeepestChain = kMaxNesting / 4;
constexpr std::size_t kPostponementsBeforeFilling = 8;
constexpr std::size_t kMostFilled = 2'000'000;

}  // namespace

struct Evaluator::Postponed {
  Request request;
};

Evaluator::Frame::Frame(Evaluator& evaluator, const Entity* entity, Key key)
    : evaluator_(evaluator), outer_entity_(evaluator.frame_entity_) {
  const auto size = static_cast<std::size_t>(evaluator.program_.slot_count);
  if (evaluator.dummies_.size() < evaluator.frame_base_ + 2 * size) {
    evaluator.budget_.spend_bytes(2 * size * sizeof(Atom));
    evaluator.dummies_.resize(evaluator.frame_base_ + 2 * size);
  }
  evaluator.frame_base_ += size;
  evaluator.frame_entity_ = entity;
  std::copy(key.begin(), key.end(), evaluator.dummies_.data() + evaluator.frame_base_);
}

Evaluator::Frame::~Frame() {
  evaluator_.frame_base_ -= static_cast<std::size_t>(evaluator_.program_.slot_count);
  evaluator_.frame_entity_ = outer_entity_;
}

const Set& Evaluator::domain(const Entity& entity) {
  EntityState& state = store_[entity];
  state.was_read = true;
  if (state.domain) return *state.domain;
  if (entity.indexing != nullptr) {
    const Frame frame(*this, &entity, {});
    state.domain = evaluate_set(*entity.indexing);
  } else {
    auto single = std::make_shared<Set>();
    single->insert({}, budget_);
    state.domain = std::move(single);
  }
  return *state.domain;
}

std::string Evaluator::describe_domain(const Entity& entity, Key key) {
  const Set& members = domain(entity);
  if (members.size() == 0) return fmt::format("'{}' is indexed over an empty set", entity.name);
  if (std::any_of(key.begin(), key.end(), [](Atom atom) { return atom.is_string(); })) {
    std::vector<std::string> names;
    // Each is spelt and compared, and a hint is not worth doing so for millions.
    constexpr std::size_t kMostCandidates = 2000;
    for (std::size_t i = 0; i < std::min(members.size(), kMostCandidates); ++i) {
      names.push_back(strings_.spell_member(members[i]));
    }
    if (const auto closest = formats::closest_name(strings_.spell_member(key), names)) {
      return fmt::format("did you mean {}?", *closest);
    }
  }
  return fmt::format("its elements run from {} to {}", name_of(entity, members[0]),
                     name_of(entity, members[members.size() - 1]));
}

std::size_t Evaluator::locate(const Entity& entity, Key key, Span span) {
  const Set& members = domain(entity);
  if (entity.indexing == nullptr) return 0;
  budget_.spend(members.steps_to_find());
  if (const auto position = members.find(key)) return *position;
  fail(span, fmt::format("{} does not exist", name_of(entity, key)), describe_domain(entity, key));
}

Tuple Evaluator::evaluate_subscripts(const Expr& reference) {
  Tuple key;
  for (const Expr& subscript : reference.operands()) {
    key.push_back(settle(evaluate(subscript), Role::subscript, subscript.span));
  }
  return key;
}

std::size_t Evaluator::locate(const Expr& reference) {
  return locate(program_.entity(reference.index), evaluate_subscripts(reference), reference.span);
}

Value Evaluator::evaluate_reference(const Expr& reference) {
  return element(program_.entity(reference.index), locate(reference), reference.span);
}

Value Evaluator::evaluate_suffix(const Expr& suffix) {
  const Entity& variable = program_.entity(suffix[0].index);
  const std::size_t position = locate(suffix[0]);
  if (suffix.kind == ExprKind::start_value) {
    return fetch({&variable, position, Reading::current, suffix.span});
  }
  return bound(
      variable, position,
      suffix.kind == ExprKind::lower_bound ? Operator::greater_equal : Operator::less_equal);
}

Value Evaluator::bound(const Entity& variable, std::size_t position, Operator relation) {
  using kernels::kInfinity;
  const bool is_lower = relation == Operator::greater_equal;
  const Frame frame(*this, &variable, domain(variable)[position]);
  budget_.spend(variable.restrictions.size());
  std::optional<Value> tightest;
  for (const Restriction& restriction : variable.restrictions) {
    if (restriction.relation != relation) continue;
    const Value value = evaluate_numeric(*restriction.operand);
    if (arithmetic_.has_variables(value)) {
      fail(restriction.operand->span, "a bound cannot depend on a variable",
           "state it as a constraint, with 'subject to'");
    }
    tightest =
        tightest ? arithmetic_.binary(is_lower ? Op::max : Op::min, *tightest, value) : value;
  }
  return tightest.value_or(Value::of(is_lower ? -kInfinity : kInfinity));
}

Value Evaluator::element(const Entity& entity, std::size_t position, Span span) {
  return fetch(
      {&entity, position, entity.kind == EntityKind::variable ? reading_ : Reading::current, span});
}

SetPtr Evaluator::set_element(const Entity& set, std::size_t position, Span span) {
  element(set, position, span);
  return store_[set].sets[position];
}

Slot& Evaluator::slot_for(const Request& request) {
  EntityState& state = store_[*request.entity];
  std::vector<Slot>& slots = state.slots[static_cast<std::size_t>(request.reading)];
  if (request.position >= slots.size()) {
    const std::size_t size = state.domain->size();
    const bool is_set = request.entity->kind == EntityKind::set;
    budget_.spend_bytes((size - slots.size()) * (sizeof(Slot) + (is_set ? sizeof(SetPtr) : 0)));
    slots.resize(size);
    if (is_set) state.sets.resize(size);
  }
  return slots[request.position];
}

bool Evaluator::is_computed(const Request& request) {
  return slot_for(request).generation == store_[*request.entity].generation;
}

Value Evaluator::fetch(const Request& request) {
  const Slot& slot = slot_for(request);
  if (slot.generation == store_[*request.entity].generation) return slot.value;
  if (chain_length_ == 0) {
    compute_outermost(request);
  } else if (slot.attempt == attempt_) {
    fail(request.span,
         fmt::format("{} is defined in terms of itself",
                     name_of(*request.entity, domain(*request.entity)[request.position])),
         "a recursive definition needs a base case, as in 'if i = 1 then 1 else f[i-1]'");
  } else if (chain_length_ > kLongestChain || depth_ > kDeepestChain) {
    budget_.spend(price::kUnwoundLevel * static_cast<std::size_t>(depth_));
    throw Postponed{request};
  } else {
    compute(request);
  }
  return slot.value;
}

// Recursion over a long range would exhaust any stack. So an element met too far down is postponed:
// the attempt is abandoned, that element is computed first, and the attempt is made again.
void Evaluator::compute_outermost(const Request& request) {
  std::vector<Request> postponed;
  Request earlier = request;  // the first that was met of the entity postponed last
  for (std::size_t postponements = 0;;) {
    ++attempt_;
    slot_for(request).attempt = attempt_;
    for (const Request& waiting : postponed) slot_for(waiting).attempt = attempt_;
    try {
      if (postponed.empty()) return compute(request);
      if (!is_computed(postponed.back())) compute(postponed.back());
      postponed.pop_back();
      continue;
    } catch (const Postponed& deep) {
      budget_.spend(price::kUnwinding + postponed.size());
      postponed.push_back(deep.request);
    }
    if (earlier.entity != postponed.back().entity) earlier = postponed.back();
    if (++postponements == kPostponementsBeforeFilling) fill_towards(postponed.back(), earlier);
  }
}

// Unwinding is slow, and a long recursion nearly always runs through its domain in one direction.
// Computed from the other end, each element finds what it needs. This is only a guess: it stops at
// the first element that is difficult, which the model may never need.
void Evaluator::fill_towards(const Request& deepest, const Request& earlier) {
  const std::size_t size = domain(*deepest.entity).size();
  const bool rises = deepest.position < earlier.position;
  const std::size_t count = rises ? earlier.position : size - 1 - earlier.position;
  if (count > kMostFilled) return;
  const Override<bool> tentative(is_tentative_, true);
  Request request = deepest;
  try {
    for (std::size_t i = 0; i < count; ++i) {
      request.position = rises ? i : size - 1 - i;
      ++attempt_;
      if (!is_computed(request)) compute(request);
    }
  } catch (const Postponed&) {
    budget_.spend(price::kUnwinding);
  } catch (const InputError&) {
    budget_.spend(price::kUnwinding + program_.sources.size() / price::kScannedBytesPerStep);
  }
}

void Evaluator::compute(const Request& request) {
  const Entity& entity = *request.entity;
  EntityState& state = store_[entity];
  Slot& slot = slot_for(request);
  slot.attempt = attempt_;
  const Tuple key = (*state.domain)[request.position];
  budget_.spend(price::kElementValue + key.size());
  const Frame frame(*this, &entity, key);
  const Override<int> longer(chain_length_, chain_length_ + 1);
  const Override<Reading> reading(reading_, request.reading);
  if (entity.kind == EntityKind::set) {
    state.sets[request.position] = compute_set(request, key);
  } else if (request.reading == Reading::symbolic) {
    slot.value = compute_unknown(request, key);
  } else {
    slot.value = compute_value(request, key);
    if (entity.kind == EntityKind::parameter && !slot.value.is_node()) {
      slot.value.origin = provenance_.element(entity.id, key, slot.value.origin);
    }
  }
  slot.generation = state.generation;
}

Value Evaluator::compute_value(const Request& request, Key key) {
  const Entity& entity = *request.entity;
  const EntityState& state = store_[entity];
  if (state.pinned.size() > 0) {
    if (const Value* pinned = state.pinned.find(as_named(key, budget_))) return *pinned;
  }
  if (const Given* given = state.given.find(key)) return given->value;
  if (state.fallback) return state.fallback->value;
  if (entity.formula != nullptr) {
    return entity.is_symbolic ? evaluate(*entity.formula) : evaluate_numeric(*entity.formula);
  }
  if (entity.kind == EntityKind::variable) return Value::of(0);
  if (purpose_ != Purpose::survey || is_tentative_ || entity.is_symbolic) {
    fail_missing(entity, key, request.span);
  }
  open_parameters_.push_back({entity.id, {key.begin(), key.end()}});
  open_parameter_uses_.push_back(request.span);
  return sweep(entity, key);
}

Value Evaluator::compute_unknown(const Request& request, Key key) {
  const Entity& variable = *request.entity;
  if (variable.is_defined) return evaluate_numeric(*variable.formula);
  if (store_[variable].marks.contains(key)) {
    return fetch({&variable, request.position, Reading::current, request.span});
  }
  return Value::of_node(formulation_.graph.variable(store_[variable].first_variable +
                                                    static_cast<int>(request.position)));
}

SetPtr Evaluator::compute_set(const Request& request, Key key) {
  const Entity& set = *request.entity;
  if (const Given* given = store_[set].given.find(key)) return given->members;
  if (set.formula == nullptr) fail_missing(set, key, request.span);
  budget_.spend_bytes(sizeof(Set));
  return evaluate_set(*set.formula);
}

Value Evaluator::sweep(const Entity& parameter, Key key) {
  const std::string& name = formulation_.parameters.emplace_back(name_of(parameter, key));
  budget_.spend_bytes(price::kSweptElementBytes + 2 * name.size());
  const auto index = static_cast<int>(formulation_.parameters.size()) - 1;
  const Value leaf = Value::of_node(formulation_.graph.parameter(index));
  store_[parameter].pinned.assign(as_named(key, budget_), leaf, budget_);
  return leaf;
}

void Evaluator::fail_missing(const Entity& entity, Key key, Span span) {
  // A caller may carry on, and finding the line takes a pass over the text.
  budget_.spend(price::kMissingValue + program_.sources.size() / price::kScannedBytesPerStep);
  const std::string name = name_of(entity, key);
  if (entity.kind == EntityKind::set) {
    throw MissingValue(program_.sources.describe(
        span, fmt::format("set '{}' has no data", name),
        fmt::format("list its members after 'data;' or in a data file, as in 'set {} := a b c;'",
                    name)));
  }
  const std::string remedy = key.empty() && !entity.is_symbolic
                                 ? fmt::format("declare it as 'param {} := 10;'", name)
                                 : "give it one in a data section or a data file";
  throw MissingValue(program_.sources.describe(
      span, fmt::format("parameter '{}' has no value", name),
      remedy + (entity.is_symbolic ? ", or with --set"
                                   : ", or give it a value per instance in the sweep")));
}

}  // namespace gradproj::ampl
