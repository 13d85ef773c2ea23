// A parsed model. Names are resolved and the dimension of every set is known, but nothing has been
// evaluated: that is done anew for each choice of swept parameters.
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <memory_resource>
#include <optional>
#include <span>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "formats/ampl/atom.hpp"
#include "formats/ampl/set.hpp"
#include "formats/ampl/source_map.hpp"

namespace gradproj::ampl {

// clang-format off
enum class Operator : std::uint8_t {
  none,
  add, subtract, positive_difference, multiply, divide, quotient, remainder, power, concatenate,
  min, max, all, any,
  less, less_equal, equal, not_equal, greater_equal, greater,
  set_union, set_intersection, set_difference, set_symmetric_difference, set_product,
  member_of, within, range
};
// clang-format on

// Each kind's comment gives its operands.
enum class ExprKind : std::uint8_t {
  number,
  string,       // `index` is in the string table
  dummy,        // `index` is its slot
  reference,    // subscripts; `index` is the entity
  lower_bound,  // a reference to a variable, for x.lb
  upper_bound,  // the same for x.ub
  start_value,  // the same for x.val
  chain,        // terms of one precedence, folded from the left; flat, so long sums do not recurse
  comparison,   // a chain of relations, all of which must hold
  negation,     // operand
  logical_not,  // operand
  conditional,  // condition, then, else
  call,         // arguments; `index` is in the table of functions
  reduction,    // indexing, term; `op` joins the terms
  piecewise,    // list of breakpoints, list of slopes, argument, where the term is zero
  list,         // items, each a value or `iterated`
  iterated,     // indexing, item
  tuple,        // components
  member_of,    // value or tuple, set
  within,       // set, set
  interval,     // lower end, upper end, each joined by its relation; `index` is 1 for integers
  range,        // first, last, step
  literal_set,  // members
  setof,        // indexing, member
  indexing,     // parts, then perhaps a condition; its dummies have the slots from `index` on
  part,         // set, then nothing or for each component a `fresh_dummy` or the value to match
  fresh_dummy,
};

struct Expr {
  ExprKind kind = ExprKind::number;
  Operator op = Operator::none;
  Operator joint = Operator::none;  // what joins it to the term before it in a chain
  bool is_set = false;
  // For an indexing: it has no condition, and no part depends on the dummies of another.
  bool is_rectangular = false;
  int dimension = 0;  // of a set's members; 0 for {}, which fits any
  int index = 0;
  std::uint32_t count = 0;
  Span span{};
  double number = 0;
  const Expr* first = nullptr;
  // For a call: how many dummies are in scope, and how many random calls precede it.
  std::uint32_t dummies_in_scope = 0;
  std::uint32_t draw = 0;

  std::span<const Expr> operands() const;
  const Expr& operator[](std::size_t i) const { return first[i]; }
};

inline std::span<const Expr> Expr::operands() const { return {first, count}; }

enum class EntityKind : std::uint8_t { set, parameter, variable, objective, constraint, check };

// A relation to a value, or membership of a set: `>= 0`, `in S`, `within A cross B`.
struct Restriction {
  Operator relation = Operator::none;
  const Expr* operand = nullptr;
  Span span;
};

struct Entity {
  int id = 0;
  EntityKind kind = EntityKind::parameter;
  std::string_view name;
  Span span;
  const Expr* indexing = nullptr;
  // The definition or default; a variable's start, unless `is_defined`; the body of an objective,
  // constraint or check.
  const Expr* formula = nullptr;
  std::vector<Restriction> restrictions;
  int dimension = 0;  // of a set's members
  bool is_defined = false;
  bool is_symbolic = false;
  bool is_circular = false;
  bool is_maximized = false;
  // Entities to recompute when this one changes, and those whose subscripts may change with it.
  std::vector<int> value_users;
  std::vector<int> indexing_users;

  int arity() const { return indexing != nullptr ? indexing->dimension : 0; }
};

struct Datum {
  Atom value;
  Span span;
};

// What one data statement says about one entity.
struct DataBlock {
  int entity = 0;
  Span span;
  Keyed<Datum> values;
  std::optional<Datum> fallback;
  Tuple set_key;
  SetPtr members;
  bool is_from_argument = false;  // from a data file that was given beside the model
};

// clang-format off
enum class StatementKind : std::uint8_t {
  data, reset_data, let, fix, unfix, drop, restore, objective,
  for_loop, repeat_loop, branch, break_loop, continue_loop, solve
};
// clang-format on

struct Statement {
  StatementKind kind = StatementKind::solve;
  Span span{};
  const Expr* indexing = nullptr;
  const Expr* target = nullptr;
  const Expr* value = nullptr;  // also the condition of a branch, or the one before a loop's body
  const Expr* closing_condition = nullptr;
  const DataBlock* data = nullptr;
  int loop_depth = 0;  // of a loop, or of the loop that `break` or `continue` means
  std::span<const Statement* const> body{};
  std::span<const Statement* const> otherwise{};
};

// Nodes live in flat containers, so that destroying a deep tree does not recurse.
struct Program {
  SourceMap sources;
  StringTable strings;
  std::deque<Entity> entities;
  std::unordered_map<std::string_view, int> names;
  // Run in this order. `solve` ends only the list that it is in.
  std::vector<const Statement*> early_data;
  std::vector<const Statement*> model_statements;
  std::vector<const Statement*> late_statements;
  int slot_count = 0;  // the most dummies that are ever in scope together
  std::uint32_t draw_count = 0;

  std::deque<DataBlock> data_blocks;
  std::pmr::monotonic_buffer_resource arena;

  const Entity& entity(int id) const { return entities[static_cast<std::size_t>(id)]; }
  const Entity* find(std::string_view name) const {
    const auto found = names.find(name);
    return found == names.end() ? nullptr : &entity(found->second);
  }

  // Copies trivially destructible items into the arena.
  template <class T>
  std::span<const T> keep(std::span<const T> items) {
    if (items.empty()) return {};
    T* copy = std::pmr::polymorphic_allocator<T>(&arena).allocate(items.size());
    std::uninitialized_copy(items.begin(), items.end(), copy);
    return {copy, items.size()};
  }
  template <class T>
  const T* keep_one(const T& item) {
    return keep(std::span<const T>(&item, 1)).data();
  }
};

}  // namespace gradproj::ampl
