// A libFuzzer harness for the AMPL reader. Any input must give a well-formed model or an
// InputError.
#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <string>
#include <vector>

#include "formats/ampl/reader.hpp"

namespace {

using gradproj::model::Formulation;
using gradproj::model::ModelSource;
using gradproj::model::NodeId;

// A small budget keeps endless loops cheap, and without files `include` reaches nothing.
constexpr gradproj::ampl::Limits kLimits{.steps = 200'000, .may_open_files = false};

void require(bool holds, const char* promise) {
  if (holds) return;
  std::fprintf(stderr, "broken promise: %s\n", promise);
  std::abort();
}

void require_well_formed(const Formulation& formulation, const ModelSource& source) {
  const auto exists = [&](NodeId id) { return id >= 0 && id < formulation.graph.size(); };
  const auto is_data = [&](NodeId id) {
    return exists(id) && !formulation.graph.has_variables(id);
  };
  require(exists(formulation.objective), "there is an objective");
  std::vector<std::string> names;
  for (const auto& variable : formulation.variables) {
    require(is_data(variable.lower) && is_data(variable.upper) && is_data(variable.start),
            "bounds and starts have no variables");
    names.push_back(variable.name);
  }
  require(names == source.variable_names(), "the variables are those announced");
  for (const auto& row : formulation.constraints) {
    require(exists(row.body) && is_data(row.lower) && is_data(row.upper),
            "sides have no variables");
  }
  for (const NodeId check : formulation.checks) require(is_data(check), "checks have no variables");
}

template <class Action>
void allow_refusal(const Action& action) {
  try {
    action();
  } catch (const gradproj::InputError& error) {
    require(std::string(error.what()).find("\n  help: ") != std::string::npos, "errors give help");
  }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  allow_refusal([&] {
    const auto source =
        gradproj::ampl::read_text(std::string(data, data + size), "fuzz.mod", {}, kLimits);
    allow_refusal([&] { require_well_formed(source->formulate_with_open_parameters(), *source); });

    std::vector<std::string> swept;
    for (const auto& parameter : source->parameters()) {
      if (parameter.obstacle.empty() && swept.size() < 16) swept.push_back(parameter.name);
    }
    if (!swept.empty()) require_well_formed(source->formulate(swept), *source);
  });
  return 0;
}
