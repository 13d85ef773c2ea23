// What data, commands and the caller have said about each entity, and what has been computed.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "formats/ampl/syntax.hpp"
#include "formats/ampl/value.hpp"

namespace gradproj::ampl {

// A value from data or `let`.
struct Given {
  Value value;
  SetPtr members;  // for a set
  Span span;
  bool is_from_argument = false;
  bool is_data = false;
};

// A computed element. It is current while its generation is the entity's.
struct Slot {
  Value value;
  std::uint32_t generation = 0;
  std::uint32_t attempt = 0;  // the attempt in which it is being computed, to find cycles
};

// Which elements are fixed, or dropped.
class Marks {
 public:
  void set_all(bool is_marked) {
    all_ = is_marked;
    exceptions_ = {};
  }
  void set(Key key, bool is_marked, WorkBudget& budget) {
    exceptions_.assign(key, {is_marked}, budget);
  }
  bool contains(Key key) const {
    const Mark* mark = exceptions_.find(key);
    return mark != nullptr ? mark->is_set : all_;
  }

 private:
  struct Mark {
    bool is_set;
  };

  bool all_ = false;
  Keyed<Mark> exceptions_;
};

struct EntityState {
  // In order of precedence, before the declaration's own formula.
  Keyed<Value> pinned;  // swept or set by the caller
  Keyed<Given> given;
  std::optional<Given> fallback;

  Marks marks;
  int first_variable = 0;

  // By position in the domain. A variable has both a current value and an expression.
  SetPtr domain;
  std::array<std::vector<Slot>, 2> slots;
  std::vector<SetPtr> sets;
  std::uint32_t generation = 1;
  bool was_read = false;  // since it last changed
};

class Store {
 public:
  Store(const Program& program, WorkBudget& budget)
      : program_(program), budget_(budget), states_(program.entities.size()) {}

  EntityState& operator[](const Entity& entity) { return state(entity.id); }

  // Drops what was computed from `entity`. Only that, so a loop of assignments takes linear time.
  void invalidate(const Entity& entity);

 private:
  EntityState& state(int id) { return states_[static_cast<std::size_t>(id)]; }

  const Program& program_;
  WorkBudget& budget_;
  std::vector<EntityState> states_;
  std::vector<int> stale_;
};

// `key` with its fractions as they are printed in a name, so that p[0.3] finds 0.1 + 0.2.
Tuple as_named(Key key, WorkBudget& budget);

}  // namespace gradproj::ampl
