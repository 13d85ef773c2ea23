#include "formats/ampl/checks.hpp"

#include <fmt/core.h>

namespace gradproj::ampl {
namespace {

class Checker {
 public:
  Checker(Evaluator& evaluator, const Entity& entity, std::vector<model::NodeId>& deferred)
      : evaluator_(evaluator), entity_(entity), deferred_(deferred) {}

  void check_statement() {
    const Evaluator::Frame frame(evaluator_, &entity_, {});
    for (Evaluator::Cursor cursor(evaluator_, entity_.indexing); cursor.next();) {
      if (passes(evaluator_.evaluate_numeric(*entity_.formula))) continue;
      const Tuple key = cursor.key();
      evaluator_.fail(entity_.formula->span,
                      key.size() == 0
                          ? "this check fails"
                          : "this check fails for " + evaluator_.strings().spell_member(key),
                      "correct the data, or the check");
    }
  }

  // What the model never needs may lack data, and is then left alone.
  void check_declaration() {
    const Override<bool> tentative(evaluator_.is_tentative(), true);
    const EntityState& state = evaluator_.store()[entity_];
    if (state.given.size() == 0 && entity_.restrictions.empty()) return;
    try {
      evaluator_.domain(entity_);
    } catch (const MissingValue&) {
      return;
    }
    check_subscripts(state);
    if (entity_.restrictions.empty() || entity_.kind == EntityKind::variable) return;
    for (std::size_t position = 0; position < state.domain->size(); ++position) {
      const Tuple key = (*state.domain)[position];
      evaluator_.budget().spend(price::kElementVisit + key.size());
      if (!has_value(state, key)) continue;
      try {
        entity_.kind == EntityKind::set ? check_set(position, key) : check_value(position, key);
      } catch (const MissingValue&) {
        continue;
      }
    }
  }

 private:
  bool passes(Value truth) {
    if (truth.is_node()) {
      evaluator_.budget().spend(price::kDeferredCheck);
      deferred_.push_back(truth.node());
    }
    // A survey cannot tell yet whether the value at fault will be swept.
    return truth.is_node() || truth.number != 0 || evaluator_.purpose() == Purpose::survey;
  }

  bool has_value(const EntityState& state, Key key) const {
    return entity_.formula != nullptr || state.fallback || state.given.find(key) != nullptr ||
           state.pinned.find(as_named(key, evaluator_.budget())) != nullptr;
  }

  // A `let` was checked when it ran, and its set may have shrunk since.
  void check_subscripts(const EntityState& state) {
    for (std::size_t i = 0; i < state.given.size(); ++i) {
      const Given& given = state.given.value(i);
      if (given.is_data) evaluator_.locate(entity_, state.given.key(i), given.span);
    }
  }

  void check_value(std::size_t position, Key key) {
    const Value value = evaluator_.element(entity_, position, entity_.span);
    const Evaluator::Frame frame(evaluator_, &entity_, key);
    for (const Restriction& restriction : entity_.restrictions) {
      const Expr& operand = *restriction.operand;
      if (passes(restriction.relation == Operator::member_of
                     ? evaluator_.contains(operand, value, restriction.span)
                     : evaluator_.compare(restriction.relation, value, evaluator_.evaluate(operand),
                                          restriction.span))) {
        continue;
      }
      const std::string name = evaluator_.name_of(entity_, key);
      evaluator_.fail(restriction.span,
                      value.is_node() ? fmt::format("no value of {} passes this check", name)
                                      : fmt::format("{} = {} fails this check", name,
                                                    evaluator_.strings().spell(value.atom())),
                      where_given(key));
    }
  }

  void check_set(std::size_t position, Key key) {
    const SetPtr members = evaluator_.set_element(entity_, position, entity_.span);
    const Evaluator::Frame frame(evaluator_, &entity_, key);
    for (const Restriction& restriction : entity_.restrictions) {
      const Expr& operand = *restriction.operand;
      const bool is_listed = operand.kind != ExprKind::interval;
      const SetPtr allowed = is_listed ? evaluator_.evaluate_set(operand) : nullptr;
      for (std::size_t i = 0; i < members->size(); ++i) {
        const Tuple member = (*members)[i];
        evaluator_.budget().spend(price::kMemberTest + member.size() +
                                  (allowed ? allowed->steps_to_find() : 0));
        if (passes(allowed ? Value::of(allowed->contains(member) ? 1 : 0)
                           : evaluator_.contains_tuple(operand, member))) {
          continue;
        }
        evaluator_.fail(restriction.span,
                        fmt::format("the member {} of {} fails this check",
                                    evaluator_.strings().spell_member(member),
                                    evaluator_.name_of(entity_, key)),
                        where_given(key));
      }
    }
  }

  std::string where_given(Key key) const {
    const EntityState& state = evaluator_.store()[entity_];
    const Given* given = state.given.find(key);
    if (given == nullptr || state.pinned.find(key) != nullptr)
      return "correct the value, or the check";
    return "correct the value given at " + evaluator_.program().sources.position(given->span);
  }

  Evaluator& evaluator_;
  const Entity& entity_;
  std::vector<model::NodeId>& deferred_;
};

}  // namespace

void check_entity(Evaluator& evaluator, const Entity& entity,
                  std::vector<model::NodeId>& deferred) {
  Checker checker(evaluator, entity, deferred);
  if (entity.kind == EntityKind::check) checker.check_statement();
  if (entity.kind <= EntityKind::variable) checker.check_declaration();
}

}  // namespace gradproj::ampl
