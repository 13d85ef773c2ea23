// Finds the parameter elements that cannot be swept. Each value carries the elements that it came
// from, and when a value decides the structure of the model, all of those are marked.
#pragma once

#include <cstdint>
#include <vector>

#include "formats/ampl/set.hpp"
#include "formats/ampl/value.hpp"

namespace gradproj::ampl {

// A use of a value that must be the same for every instance.
enum class Role : std::uint8_t { set, subscript, command, argument };

struct Obstacle {
  Role role = Role::set;
  int entity = -1;  // in whose declaration, if any
};

class Provenance {
 public:
  // One that is not enabled gives every value kNoOrigin, at no cost.
  Provenance(bool is_enabled, std::size_t entity_count, WorkBudget& budget);

  Origin join(Origin a, Origin b) {
    if (a == kNoOrigin || a == b) return b;
    return b == kNoOrigin ? a : add({a, b});
  }

  // The origin of a parameter's element, whose own value came from `source`.
  Origin element(int entity, Key key, Origin source);

  void mark(Origin origin, Obstacle obstacle);

  // For each entity, its marked elements.
  std::vector<Keyed<Obstacle>> take_obstacles() { return std::move(obstacles_); }

 private:
  struct Link {
    Origin first = kNoOrigin;
    Origin second = kNoOrigin;
    int entity = -1;
    std::uint32_t key_begin = 0;
    std::uint8_t key_size = 0;
    bool is_marked = false;
  };

  Origin add(const Link& link);

  bool is_enabled_;
  WorkBudget& budget_;
  std::vector<Link> links_;
  std::vector<Atom> keys_;
  std::vector<Keyed<Obstacle>> obstacles_;
};

}  // namespace gradproj::ampl
