#include "formats/ampl/store.hpp"

#include <fmt/core.h>

#include <cmath>

#include "formats/ampl/lexer.hpp"

namespace gradproj::ampl {

void Store::invalidate(const Entity& entity) {
  stale_.assign(1, entity.id);
  while (!stale_.empty()) {
    const Entity& changed = program_.entity(stale_.back());
    stale_.pop_back();
    EntityState& changed_state = state(changed.id);
    if (!changed_state.was_read) continue;
    changed_state.was_read = false;
    ++changed_state.generation;
    budget_.spend(1 + changed.value_users.size() + 2 * changed.indexing_users.size());
    stale_.insert(stale_.end(), changed.value_users.begin(), changed.value_users.end());
    for (const int user : changed.indexing_users) {
      state(user).domain = nullptr;
      stale_.push_back(user);
    }
  }
}

Tuple as_named(Key key, WorkBudget& budget) {
  Tuple named;
  for (const Atom atom : key) {
    const double number = atom.number();
    if (atom.is_string() || number == std::floor(number)) {
      named.push_back(atom);
      continue;
    }
    budget.spend(price::kRoundedSubscript);
    named.push_back(Atom::of_number(parse_number(fmt::format("{:.15g}", number)).value_or(number)));
  }
  return named;
}

}  // namespace gradproj::ampl
