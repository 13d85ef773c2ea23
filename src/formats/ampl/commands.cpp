#include "formats/ampl/commands.hpp"

#include <utility>
#include <vector>

namespace gradproj::ampl {
namespace {

// The `break`, `continue` or `solve` that is on its way out through the enclosing statements.
using Jump = const Statement*;

class CommandRunner {
 public:
  explicit CommandRunner(Evaluator& evaluator)
      : evaluator_(evaluator), store_(evaluator.store()), budget_(evaluator.budget()) {}

  Jump run(const Statement& statement) {
    budget_.spend(price::kStatement);
    evaluator_.count_command();
    switch (statement.kind) {
      case StatementKind::for_loop: return run_for(statement);
      case StatementKind::repeat_loop: return run_repeat(statement);
      case StatementKind::branch:
        return run_block(holds(statement.value) ? statement.body : statement.otherwise);
      case StatementKind::break_loop:
      case StatementKind::continue_loop:
      case StatementKind::solve: return &statement;
      case StatementKind::data: load(*statement.data); break;
      case StatementKind::reset_data: reset_data(statement); break;
      default: act(statement);
    }
    return nullptr;
  }

  std::optional<Element> take_objective() { return std::move(objective_); }

 private:
  struct Change {
    std::size_t position;
    Given given;
  };

  bool holds(const Expr* condition) {
    return condition == nullptr || evaluator_.decide(*condition, Role::command);
  }

  Jump run_block(std::span<const Statement* const> block) {
    for (const Statement* statement : block) {
      if (const Jump jump = run(*statement)) return jump;
    }
    return nullptr;
  }

  // Runs the body once, and returns whether the loop goes on. A jump that it ends is cleared.
  bool run_pass(const Statement& loop, Jump& jump) {
    budget_.spend(price::kLoopPass);
    jump = run_block(loop.body);
    if (jump == nullptr) return true;
    if (jump->kind == StatementKind::solve || jump->loop_depth != loop.loop_depth) return false;
    return std::exchange(jump, nullptr)->kind == StatementKind::continue_loop;
  }

  // The members are settled first, since the body may change what the indexing depends on.
  Jump run_for(const Statement& loop) {
    const SetPtr members = evaluator_.evaluate_set(*loop.indexing);
    Jump jump = nullptr;
    for (std::size_t i = 0; i < members->size(); ++i) {
      evaluator_.bind(*loop.indexing, (*members)[i]);
      if (!run_pass(loop, jump)) break;
    }
    return jump;
  }

  Jump run_repeat(const Statement& loop) {
    Jump jump = nullptr;
    while (holds(loop.value) && run_pass(loop, jump) && holds(loop.closing_condition)) {
      evaluator_.count_command();
    }
    return jump;
  }

  // A data file given beside the model is loaded first, yet wins over the model's own data.
  void load(const DataBlock& block) {
    const Entity& entity = evaluator_.program().entity(block.entity);
    EntityState& state = store_[entity];
    const auto may_replace = [&](const Given* old) {
      return old == nullptr || !old->is_from_argument || block.is_from_argument;
    };
    const auto give = [&](Key key, Value value, const SetPtr& members, Span span) {
      budget_.spend(price::kDatum);
      if (!may_replace(state.given.find(key))) return;
      state.given.assign(key, {value, members, span, block.is_from_argument, true}, budget_);
    };
    if (block.members) give(block.set_key, {}, block.members, block.span);
    for (std::size_t i = 0; i < block.values.size(); ++i) {
      const Datum& datum = block.values.value(i);
      give(block.values.key(i), Value::of(datum.value), nullptr, datum.span);
    }
    if (block.fallback && may_replace(state.fallback ? &*state.fallback : nullptr)) {
      state.fallback = {Value::of(block.fallback->value), nullptr, block.span,
                        block.is_from_argument};
    }
    store_.invalidate(entity);
  }

  void reset_data(const Statement& statement) {
    for (const Entity& entity : evaluator_.program().entities) {
      budget_.spend(price::kEntityReset);
      if (statement.target != nullptr && statement.target->index != entity.id) continue;
      EntityState& state = store_[entity];
      Keyed<Given> kept;
      for (std::size_t i = 0; i < state.given.size(); ++i) {
        const Given& given = state.given.value(i);
        if (given.is_from_argument) kept.assign(state.given.key(i), given, budget_);
      }
      state.given = std::move(kept);
      if (state.fallback && !state.fallback->is_from_argument) state.fallback.reset();
      store_.invalidate(entity);
    }
  }

  Given evaluate_assigned(const Statement& statement, const Entity& entity) {
    Given given{{}, nullptr, statement.target->span};
    if (statement.value == nullptr) return given;
    if (entity.kind == EntityKind::set) {
      given.members = evaluator_.evaluate_set(*statement.value);
    } else {
      given.value = entity.is_symbolic ? evaluator_.evaluate(*statement.value)
                                       : evaluator_.evaluate_numeric(*statement.value);
    }
    return given;
  }

  // All values are computed before any is stored, so `let {i in I} x[i] := x[n-i]` reverses x.
  std::vector<Change> gather_changes(const Statement& statement, const Entity& entity) {
    const Expr& target = *statement.target;
    std::vector<Change> changes;
    for (Evaluator::Cursor cursor(evaluator_, statement.indexing); cursor.next();) {
      std::size_t begin = 0;
      std::size_t end = evaluator_.domain(entity).size();
      if (target.count > 0) {
        begin = evaluator_.locate(entity, evaluator_.evaluate_subscripts(target), target.span);
        end = begin + 1;
      }
      const Given given = evaluate_assigned(statement, entity);
      budget_.spend_bytes((end - begin) * sizeof(Change));
      for (std::size_t position = begin; position < end; ++position) {
        changes.push_back({position, given});
      }
    }
    return changes;
  }

  void act(const Statement& statement) {
    const Entity& entity = evaluator_.program().entity(statement.target->index);
    EntityState& state = store_[entity];
    const StatementKind kind = statement.kind;
    const bool marks = kind == StatementKind::fix || kind == StatementKind::drop;
    const bool unmarks = kind != StatementKind::let && !marks;
    if (kind != StatementKind::objective && statement.indexing == nullptr &&
        statement.target->count == 0 && statement.value == nullptr) {
      return state.marks.set_all(marks);
    }
    for (const Change& change : gather_changes(statement, entity)) {
      const Tuple member = (*state.domain)[change.position];
      const Key key = member;
      if (statement.value != nullptr) state.given.assign(key, change.given, budget_);
      if (marks || unmarks) state.marks.set(key, marks, budget_);
      if (kind == StatementKind::objective) objective_ = {entity.id, {key.begin(), key.end()}};
    }
    store_.invalidate(entity);
  }

  Evaluator& evaluator_;
  Store& store_;
  WorkBudget& budget_;
  std::optional<Element> objective_;
};

}  // namespace

std::optional<Element> run_commands(Evaluator& evaluator, Span& activity) {
  const Program& program = evaluator.program();
  CommandRunner runner(evaluator);
  for (const auto* list :
       {&program.early_data, &program.model_statements, &program.late_statements}) {
    for (const Statement* statement : *list) {
      activity = statement->span;
      if (runner.run(*statement) != nullptr) break;
    }
  }
  return runner.take_objective();
}

}  // namespace gradproj::ampl
