#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "model/formulation.hpp"

namespace gradproj::plan {

// A number that differs between instances: a parameter, or the start of a variable.
struct Input {
  std::string name;  // as the model spells it
  bool is_start = false;

  bool operator==(const Input&) const = default;
};

// Finds what a user's name for a column stands for. Quotes and spaces in subscripts do not matter,
// letter case matters only where it tells two names apart, and the prefixes of result columns
// (`start.`, `var.`, `param.`) are understood.
class NameIndex {
 public:
  explicit NameIndex(const model::ModelSource& source);

  bool knows(std::string_view name) const { return !candidates(name).empty(); }
  // Nothing for a name that is not the model's. Throws InputError, with `where` in front, for one
  // that is ambiguous or cannot be swept.
  std::optional<Input> find(std::string_view name, const std::string& where) const;
  // As find(), but the names must all be known and distinct.
  std::vector<Input> require(const std::vector<std::string>& names, const std::string& where) const;

  // What an unknown name may have been meant for, apart from the inputs that are `taken`.
  std::optional<std::string> closest(std::string_view name,
                                     const std::vector<Input>& taken = {}) const;
  // What to tell someone whose name matched nothing.
  std::string advice(std::string_view name) const;

 private:
  struct Entry {
    Input input;
    std::string obstacle;
  };

  std::vector<const Entry*> candidates(std::string_view name) const;

  std::vector<Entry> entries_;
  std::unordered_multimap<std::string, std::size_t> by_folded_name_;
};

// Whether two names differ at most in the quotes and spaces of their subscripts.
bool is_same_name(std::string_view a, std::string_view b);

// About as many as fit in one line of a message.
inline constexpr std::size_t kMostListedNames = 8;

// "a, b, c and 7 more"
std::string list_names(const std::vector<std::string>& names, std::size_t most = kMostListedNames);

}  // namespace gradproj::plan
