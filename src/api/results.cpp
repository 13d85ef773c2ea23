#include <fmt/core.h>

#include <algorithm>

#include "formats/suggestion.hpp"
#include "gradproj/gradproj.hpp"

namespace gradproj {
namespace {

std::size_t index_of(const std::vector<std::string>& names, std::string_view name) {
  const auto found = std::ranges::find(names, name);
  if (found != names.end()) return static_cast<std::size_t>(found - names.begin());
  const auto close = formats::closest_name(name, names);
  throw InputError(fmt::format("there is no result named '{}'{}", name,
                               close ? fmt::format("\n  help: did you mean '{}'?", *close) : ""));
}

}  // namespace

const char* version() { return GRADPROJ_VERSION; }

const char* to_string(Status status) {
  constexpr std::array<const char*, kStatusCount> kNames{
      "optimal", "infeasible",       "unbounded",    "iteration_limit",
      "stalled", "evaluation_error", "invalid_input"};
  return kNames.at(static_cast<std::size_t>(status));
}

const char* to_string(Backend backend) {
  constexpr std::array kNames{"auto", "cuda", "cpu", "reference"};
  return kNames.at(static_cast<std::size_t>(backend));
}

double NamedValues::operator[](std::string_view name) const {
  return values[index_of(names, name)];
}

const std::vector<double>& Results::operator[](std::string_view name) const {
  return columns[index_of(names, name)];
}

}  // namespace gradproj
