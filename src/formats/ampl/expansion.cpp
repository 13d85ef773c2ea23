#include "formats/ampl/expansion.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <utility>

#include "formats/ampl/checks.hpp"
#include "formats/ampl/commands.hpp"

namespace gradproj::ampl {
namespace {

using kernels::kInfinity;
constexpr std::string_view kKeepSmall =
    "gradproj solves many small models; check the size of this one";

class Expander {
 public:
  Expander(Evaluator& evaluator, model::Formulation& formulation)
      : evaluator_(evaluator), math_(evaluator.arithmetic()), formulation_(formulation) {}

  void expand() {
    const std::optional<Element> chosen = run_commands(evaluator_, activity_);
    // A failed check explains more than the division by zero that it was there to prevent.
    for_each_entity(
        [&](const Entity& entity) { check_entity(evaluator_, entity, formulation_.checks); });
    for_each_entity([&](const Entity& entity) { number_variables(entity); });
    evaluator_.set_reading(Reading::symbolic);
    for_each_entity([&](const Entity& entity) { add_variables(entity); });
    for_each_entity([&](const Entity& entity) { add_objective(entity, chosen); });
    if (formulation_.objective == model::kNoNode) formulation_.objective = math_.node(Value::of(0));
    for_each_entity([&](const Entity& entity) { add_constraints(entity); });
    for_each_entity([&](const Entity& entity) { add_bounds_of_defined(entity); });

    std::vector<model::NodeId>& checks = formulation_.checks;
    std::sort(checks.begin(), checks.end());
    checks.erase(std::unique(checks.begin(), checks.end()), checks.end());
  }

  Span activity() const { return activity_; }

 private:
  template <class Visit>
  void for_each_entity(Visit visit) {
    for (const Entity& entity : evaluator_.program().entities) {
      activity_ = entity.span;
      visit(entity);
    }
  }

  static bool is_unknown(const Entity& entity) {
    return entity.kind == EntityKind::variable && !entity.is_defined;
  }

  std::string name_of(const Entity& entity, Key key) {
    std::string name = evaluator_.name_of(entity, key);
    evaluator_.budget().spend_bytes(name.size());
    return name;
  }

  void number_variables(const Entity& entity) {
    if (!is_unknown(entity)) return;
    evaluator_.store()[entity].first_variable = static_cast<int>(variable_count_);
    variable_count_ += evaluator_.domain(entity).size();
    if (variable_count_ <= model::kMaxVariables) return;
    evaluator_.fail(entity.span,
                    fmt::format("this brings the model to {} variables, and the limit is {}",
                                variable_count_, model::kMaxVariables),
                    kKeepSmall);
  }

  Value start_of(const Entity& variable, std::size_t position) {
    evaluator_.set_reading(Reading::current);
    const Value start = evaluator_.element(variable, position, variable.span);
    evaluator_.set_reading(Reading::symbolic);
    return start;
  }

  void add_variables(const Entity& entity) {
    if (!is_unknown(entity)) return;
    const Set& domain = evaluator_.domain(entity);
    for (std::size_t position = 0; position < domain.size(); ++position) {
      const Tuple key = domain[position];
      const model::NodeId start = math_.node(start_of(entity, position));
      model::Variable variable{name_of(entity, key), start, start, start};
      if (!evaluator_.store()[entity].marks.contains(key)) {
        variable.lower = math_.node(evaluator_.bound(entity, position, Operator::greater_equal));
        variable.upper = math_.node(evaluator_.bound(entity, position, Operator::less_equal));
      }
      formulation_.graph.variable(static_cast<int>(formulation_.variables.size()));
      formulation_.variables.push_back(std::move(variable));
    }
  }

  // The first that is not dropped, among those that an `objective` command left.
  void add_objective(const Entity& entity, const std::optional<Element>& chosen) {
    if (entity.kind != EntityKind::objective || formulation_.objective != model::kNoNode) return;
    if (chosen && chosen->entity != entity.id) return;
    const Evaluator::Frame frame(evaluator_, &entity, {});
    for (Evaluator::Cursor cursor(evaluator_, entity.indexing); cursor.next();) {
      const Tuple key = cursor.key();
      if (evaluator_.store()[entity].marks.contains(key)) continue;
      if (chosen && !std::equal(chosen->key.begin(), chosen->key.end(), Key(key).begin())) continue;
      formulation_.objective = math_.node(evaluator_.evaluate_numeric(*entity.formula));
      formulation_.maximize = entity.is_maximized;
      return;
    }
  }

  void add_row(const Entity& entity, Key key, Value lower, Value body, Value upper) {
    if (formulation_.constraints.size() == model::kMaxConstraints) {
      evaluator_.fail(entity.span,
                      fmt::format("this brings the model past the limit of {} constraints",
                                  model::kMaxConstraints),
                      kKeepSmall);
    }
    formulation_.constraints.push_back(
        {name_of(entity, key), math_.node(body), math_.node(lower), math_.node(upper)});
  }

  void add_constraints(const Entity& entity) {
    if (entity.kind != EntityKind::constraint) return;
    const Evaluator::Frame frame(evaluator_, &entity, {});
    for (Evaluator::Cursor cursor(evaluator_, entity.indexing); cursor.next();) {
      const Tuple key = cursor.key();
      evaluator_.budget().spend(price::kElementVisit + key.size());
      if (evaluator_.store()[entity].marks.contains(key)) continue;
      entity.formula->count == 3 ? add_range(entity, key) : add_relation(entity, key);
    }
  }

  void add_relation(const Entity& entity, Key key) {
    const Expr& sides = *entity.formula;
    Value left = evaluator_.evaluate_numeric(sides[0]);
    Value right = evaluator_.evaluate_numeric(sides[1]);
    Operator relation = sides[1].joint;
    if (!math_.has_variables(left) && math_.has_variables(right)) {
      std::swap(left, right);
      if (relation != Operator::equal) {
        relation =
            relation == Operator::less_equal ? Operator::greater_equal : Operator::less_equal;
      }
    } else if (math_.has_variables(right)) {
      left = math_.binary(Op::sub, left, right);
      right = Value::of(0);
    }
    add_row(entity, key, relation == Operator::less_equal ? Value::of(-kInfinity) : right, left,
            relation == Operator::greater_equal ? Value::of(kInfinity) : right);
  }

  Value evaluate_end(const Expr& end) {
    const Value value = evaluator_.evaluate_numeric(end);
    if (math_.has_variables(value)) {
      evaluator_.fail(end.span, "the ends of a range cannot depend on variables",
                      "write it as two constraints");
    }
    return value;
  }

  void add_range(const Entity& entity, Key key) {
    const Expr& sides = *entity.formula;
    const bool rises = sides[1].joint == Operator::less_equal;
    const Value lower = evaluate_end(sides[rises ? 0 : 2]);
    const Value upper = evaluate_end(sides[rises ? 2 : 0]);
    add_row(entity, key, lower, evaluator_.evaluate_numeric(sides[1]), upper);
  }

  void add_bounds_of_defined(const Entity& entity) {
    if (!entity.is_defined || entity.restrictions.empty()) return;
    const Set& domain = evaluator_.domain(entity);
    for (std::size_t position = 0; position < domain.size(); ++position) {
      const Value lower = evaluator_.bound(entity, position, Operator::greater_equal);
      const Value upper = evaluator_.bound(entity, position, Operator::less_equal);
      add_row(entity, domain[position], lower, evaluator_.element(entity, position, entity.span),
              upper);
    }
  }

  Evaluator& evaluator_;
  Arithmetic& math_;
  model::Formulation& formulation_;
  Span activity_;
  std::size_t variable_count_ = 0;
};

}  // namespace

void expand(Evaluator& evaluator, model::Formulation& formulation) {
  Expander expander(evaluator, formulation);
  try {
    expander.expand();
  } catch (const model::GraphFull& full) {
    evaluator.fail(expander.activity(), full.what(), kKeepSmall);
  } catch (const OutOfSteps&) {
    evaluator.fail(expander.activity(), "this takes more work than the limit allows",
                   "look for a loop that never ends, or for sets that are too large");
  }
}

}  // namespace gradproj::ampl
