#include "formats/ampl/atom.hpp"

#include <fmt/core.h>

#include <cmath>

namespace gradproj::ampl {

Atom StringTable::intern(const std::string& text, WorkBudget& budget) {
  budget.spend(price::kStringSearch + text.size() / price::kScannedBytesPerStep);
  const auto [entry, is_new] = indices_.try_emplace(text, static_cast<int>(texts_.size()));
  if (is_new) {
    budget.spend_bytes(price::kStringBytes + price::kCopiesOfString * text.size());
    texts_.push_back(text);
  }
  return Atom::of_string(entry->second);
}

std::string StringTable::spell(Atom atom) const {
  if (!atom.is_string()) {
    const double number = atom.number();
    if (std::isinf(number)) return number > 0 ? "Infinity" : "-Infinity";
    // A whole number keeps all its digits while they are no more than the 17 of a double.
    constexpr double kSpeltInFull = 1e17;
    if (std::abs(number) < kSpeltInFull && number == std::floor(number)) {
      return std::to_string(static_cast<std::int64_t>(number));
    }
    return fmt::format("{:.15g}", number);
  }
  std::string spelling = "'";
  for (const char c : text(atom)) spelling.append(c == '\'' ? 2 : 1, c);
  return spelling + "'";
}

std::string StringTable::spell_list(Key key) const {
  std::string list;
  for (const Atom atom : key) {
    if (!list.empty()) list += ',';
    list += spell(atom);
  }
  return list;
}

std::string StringTable::spell_member(Key key) const {
  return key.size() == 1 ? spell(key[0]) : "(" + spell_list(key) + ")";
}

std::string StringTable::full_name(std::string_view name, Key key) const {
  return key.empty() ? std::string(name) : std::string(name) + "[" + spell_list(key) + "]";
}

}  // namespace gradproj::ampl
