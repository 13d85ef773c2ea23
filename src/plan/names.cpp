#include "plan/names.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>

#include "formats/table/headings.hpp"

namespace gradproj::plan {
namespace {

std::string without_quotes_and_spaces(std::string_view name) {
  std::string plain(name.substr(0, name.find('[')));
  const std::size_t stem = plain.size();
  while (plain.ends_with(' ')) plain.pop_back();
  for (const char c : name.substr(stem)) {
    if (c != ' ' && c != '\'' && c != '"') plain += c;
  }
  return plain;
}

std::string folded(std::string_view name) {
  std::string result = without_quotes_and_spaces(name);
  for (char& c : result) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  return result;
}

}  // namespace

bool is_same_name(std::string_view a, std::string_view b) {
  return without_quotes_and_spaces(a) == without_quotes_and_spaces(b);
}

std::string list_names(const std::vector<std::string>& names, std::size_t most) {
  std::string list;
  for (std::size_t i = 0; i < std::min(names.size(), most); ++i)
    list += (i == 0 ? "" : ", ") + names[i];
  if (names.size() > most) list += fmt::format(" and {} more", names.size() - most);
  return list;
}

NameIndex::NameIndex(const model::ModelSource& source) {
  for (model::ParameterInfo& info : source.parameters()) {
    entries_.push_back({{std::move(info.name), false}, std::move(info.obstacle)});
  }
  for (std::string& name : source.variable_names())
    entries_.push_back({{std::move(name), true}, ""});
  for (std::size_t i = 0; i < entries_.size(); ++i)
    by_folded_name_.emplace(folded(entries_[i].input.name), i);
}

std::vector<const NameIndex::Entry*> NameIndex::candidates(std::string_view name) const {
  std::optional<bool> is_start;
  const std::string key = folded(name);
  for (const std::string_view prefix : {"start.", "var.", "param."}) {
    if (!key.starts_with(prefix) || by_folded_name_.contains(key)) continue;
    is_start = prefix != "param.";
    name.remove_prefix(prefix.size());
  }

  std::vector<const Entry*> found;
  const auto [begin, end] = by_folded_name_.equal_range(folded(name));
  for (auto match = begin; match != end; ++match) {
    const Entry& entry = entries_[match->second];
    if (entry.input.is_start != is_start.value_or(entry.input.is_start)) continue;
    found.push_back(&entry);
  }
  // A fixed variable of an .nl file is a parameter too, and the parameters come first.
  std::ranges::sort(found);
  for (const Entry* entry : found) {
    if (entry->input.name == name) return {entry};
  }
  for (const Entry* entry : found) {
    if (is_same_name(entry->input.name, name)) return {entry};
  }
  const auto same_name = [](const Entry* a, const Entry* b) {
    return a->input.name == b->input.name;
  };
  found.erase(std::unique(found.begin(), found.end(), same_name), found.end());
  return found;
}

std::optional<Input> NameIndex::find(std::string_view name, const std::string& where) const {
  const std::vector<const Entry*> found = candidates(name);
  if (found.empty()) return std::nullopt;
  if (found.size() > 1) {
    throw InputError(fmt::format(
        "{}: error: '{}' could be '{}' or '{}'\n  help: write it in the model's letter case", where,
        name, found[0]->input.name, found[1]->input.name));
  }
  const Entry& entry = *found.front();
  if (!entry.obstacle.empty()) {
    throw InputError(fmt::format(
        "{}: error: parameter '{}' cannot be swept, because it {}\n  help: all instances share one "
        "structure; run once for each value with --set {}=VALUE",
        where, entry.input.name, entry.obstacle, entry.input.name));
  }
  return entry.input;
}

std::vector<Input> NameIndex::require(const std::vector<std::string>& names,
                                      const std::string& where) const {
  std::vector<Input> inputs;
  for (const std::string& name : names) {
    const auto input = find(name, where);
    if (!input) {
      throw InputError(
          fmt::format("{}: error: the model has no parameter or variable '{}'\n  help: {}", where,
                      name, advice(name)));
    }
    if (std::ranges::find(inputs, *input) != inputs.end()) {
      throw InputError(
          fmt::format("{}: error: '{}' is given twice\n  help: remove one", where, input->name));
    }
    inputs.push_back(*input);
  }
  return inputs;
}

std::optional<std::string> NameIndex::closest(std::string_view name,
                                              const std::vector<Input>& taken) const {
  std::vector<std::string> names;
  names.reserve(entries_.size());
  for (const Entry& entry : entries_) names.push_back(entry.input.name);
  for (const std::string& close : formats::names_suggested_by(name, names)) {
    if (std::ranges::find(taken, close, &Input::name) == taken.end()) return close;
  }
  return std::nullopt;
}

std::string NameIndex::advice(std::string_view name) const {
  if (const auto close = closest(name)) return fmt::format("did you mean '{}'?", *close);
  std::vector<std::string> names;
  for (const Entry& entry : entries_) {
    if (entry.obstacle.empty()) names.push_back(entry.input.name);
  }
  return "the parameters and starts that can be swept are " + list_names(names);
}

}  // namespace gradproj::plan
