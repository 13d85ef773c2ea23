#include "formats/nl/reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <sstream>
#include <unordered_set>

#include "formats/nl/segments.hpp"
#include "formats/suggestion.hpp"
#include "formats/table/numbers.hpp"
#include "formats/text_file.hpp"
#include "model/graph_source.hpp"

namespace gradproj::nl {
namespace {

constexpr std::size_t kMaxFileBytes = std::size_t{64} << 20U;

// A .row file goes on with the names of the objectives, so it may have further lines.
template <class Named>
void read_names(const std::filesystem::path& path, formats::FileSet& files,
                std::vector<Named>& items) {
  if (!files.has_regular_file(path)) return;
  std::istringstream lines(formats::decode_text(files.read(path, kMaxFileBytes)));
  std::unordered_set<std::string> seen;
  for (Named& item : items) {
    if (std::getline(lines, item.name) && !item.name.empty() && seen.insert(item.name).second) {
      continue;
    }
    throw InputError(fmt::format(
        "{}:{}: error: a name is missing or repeated, where the model needs {}\n  help: write this "
        "file again with the .nl file, or remove it",
        path.string(), seen.size() + 1, items.size()));
  }
}

void hold_fixed_variables_by_parameters(model::GraphSource& source) {
  model::Graph& graph = source.whole.graph;
  for (model::Variable& variable : source.whole.variables) {
    if (variable.lower != variable.upper) continue;
    source.values.push_back(graph.number(variable.lower));
    variable.lower = variable.upper = variable.start =
        graph.parameter(static_cast<int>(source.whole.parameters.size()));
    source.whole.parameters.push_back(variable.name);
  }
}

void apply(const model::Setting& setting, model::GraphSource& source) {
  model::Formulation& whole = source.whole;
  const auto variable = std::ranges::find(whole.variables, setting.name, &model::Variable::name);
  if (variable == whole.variables.end()) {
    const auto close = formats::closest_name(setting.name, source.variable_names());
    throw InputError(fmt::format("the model has no variable '{}'\n  help: {}", setting.name,
                                 close ? fmt::format("did you mean '{}'?", *close)
                                       : "an .nl file has only starts and fixed variables to set"));
  }
  const auto value = formats::parse_number(setting.value);
  if (!value) {
    throw InputError(fmt::format("'{}' cannot be set to '{}'\n  help: give a number", setting.name,
                                 setting.value));
  }
  if (variable->lower == variable->upper) {
    source.values[whole.graph[variable->lower].index()] = value;
  } else {
    variable->start = whole.graph.constant(*value);
  }
}

}  // namespace

std::unique_ptr<model::ModelSource> read(const std::filesystem::path& file,
                                         const std::vector<model::Setting>& settings,
                                         formats::FileSet& files) {
  const auto beside = [&](const char* extension) {
    return std::filesystem::path(file).replace_extension(extension);
  };
  const std::string text = formats::decode_text(files.read(file, kMaxFileBytes));
  Scanner scanner(text, file.string());
  auto source = std::make_unique<model::GraphSource>();
  source->whole = read_segments(scanner);
  read_names(beside(".col"), files, source->whole.variables);
  read_names(beside(".row"), files, source->whole.constraints);
  hold_fixed_variables_by_parameters(*source);
  for (const model::Setting& setting : settings) apply(setting, *source);
  return source;
}

}  // namespace gradproj::nl
