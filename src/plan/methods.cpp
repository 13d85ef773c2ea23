#include "plan/methods.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <sstream>

#include "formats/table/numbers.hpp"
#include "kernels/methods/list.hpp"
#include "plan/names.hpp"

namespace gradproj::plan {
namespace {

using kernels::LineSearchKind;
using kernels::MethodInfo;
using kernels::MethodOption;

template <class... Method>
constexpr auto infos_of(kernels::MethodList<Method...> /*list*/) {
  return std::array{Method::kInfo...};
}

constexpr auto kMethods = infos_of(kernels::Methods());
constexpr std::array<std::string_view, 4> kLineSearchNames{"backtracking", "golden-section",
                                                           "dsc-powell", "regula-falsi"};

std::string list_all(const std::vector<std::string>& names) {
  return names.empty() ? "none" : list_names(names, names.size());
}

LineSearchKind choose_line_search(const MethodInfo& method, const std::string& name) {
  if (name.empty()) return method.line_search;
  const std::vector<std::string> allowed = line_searches_of(method);
  if (std::ranges::find(allowed, name) == allowed.end()) {
    throw InputError(fmt::format("the method {} has no line search '{}'\n  help: it takes {}",
                                 method.name, name, list_all(allowed)));
  }
  return static_cast<LineSearchKind>(std::ranges::find(kLineSearchNames, name) -
                                     kLineSearchNames.begin());
}

double read_option(const MethodOption& option, const std::string& text) {
  const std::vector<std::string> choices = choices_of(option);
  std::string wanted = "one of " + list_all(choices);
  if (choices.empty()) {
    const auto number = formats::parse_number(text);
    if (number && *number > option.least && *number <= option.most && std::isfinite(*number))
      return *number;
    wanted = fmt::format("a number above {}", option.least);
    if (std::isfinite(option.most)) wanted += fmt::format(", up to {}", option.most);
  } else if (const auto found = std::ranges::find(choices, text); found != choices.end()) {
    return static_cast<double>(found - choices.begin());
  }
  throw InputError(
      fmt::format("the option {} cannot be '{}'\n  help: give {}", option.name, text, wanted));
}

}  // namespace

std::span<const MethodInfo> methods() { return kMethods; }

int method_index(std::string_view name) {
  std::vector<std::string> names;
  for (const MethodInfo& method : kMethods) {
    if (name == method.name) return static_cast<int>(names.size());
    names.emplace_back(method.name);
  }
  throw InputError(
      fmt::format("there is no method '{}'\n  help: the methods are {}", name, list_all(names)));
}

std::span<const MethodOption> options_of(const MethodInfo& method) {
  return {method.options, std::ranges::find(method.options, nullptr, &MethodOption::name)};
}

std::vector<std::string> choices_of(const MethodOption& option) {
  std::vector<std::string> words;
  std::istringstream list(option.choices == nullptr ? "" : option.choices);
  for (std::string word; std::getline(list, word, '|');) words.push_back(word);
  return words;
}

std::vector<std::string> line_searches_of(const MethodInfo& method) {
  if (method.line_search == LineSearchKind::count) return {};
  std::vector<std::string> names{
      std::string(kLineSearchNames.at(static_cast<std::size_t>(method.line_search)))};
  for (const std::string_view name : kLineSearchNames) {
    if (method.any_line_search && name != names.front()) names.emplace_back(name);
  }
  return names;
}

void apply_options(const MethodInfo& method, const Options& options, kernels::Problem& problem) {
  problem.tolerance = options.tolerance;
  problem.max_iterations = options.max_iterations.value_or(method.max_iterations);
  problem.line_search = choose_line_search(method, options.line_search);

  std::vector<std::string> names;
  for (const MethodOption& option : options_of(method)) {
    const auto given = options.method_options.find(option.name);
    problem.option[names.size()] =
        given == options.method_options.end() ? option.value : read_option(option, given->second);
    names.emplace_back(option.name);
  }
  for (const auto& [name, value] : options.method_options) {
    if (std::ranges::find(names, name) != names.end()) continue;
    throw InputError(fmt::format("the method {} has no option '{}'\n  help: its options: {}",
                                 method.name, name, list_all(names)));
  }
}

}  // namespace gradproj::plan
