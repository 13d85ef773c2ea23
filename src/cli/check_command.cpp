#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "cli/commands.hpp"
#include "cli/report.hpp"
#include "formats/model_file.hpp"
#include "model/structure.hpp"
#include "plan/method_fit.hpp"
#include "plan/names.hpp"

namespace gradproj::cli {
namespace {

// Lists the elements of an indexed parameter as one entry, such as "cost[1] to cost[12] (12)".
std::string list_by_stem(const std::vector<std::string>& names) {
  constexpr int kMostSpeltOut = 3;  // a range of so few would be hardly shorter
  std::vector<std::string> entries;
  for (auto first = names.begin(); first != names.end();) {
    const std::string stem = first->substr(0, first->find('[') + 1);
    const auto last = std::find_if(first + 1, names.end(), [&](const std::string& name) {
      return stem.empty() || !name.starts_with(stem);
    });
    const auto count = last - first;
    if (count > kMostSpeltOut) {
      entries.push_back(fmt::format("{} to {} ({})", *first, *(last - 1), count));
    } else {
      entries.insert(entries.end(), first, last);
    }
    first = last;
  }
  return entries.empty() ? "none" : plan::list_names(entries, entries.size());
}

}  // namespace

int run_check(const Arguments& arguments) {
  const auto source = formats::read_model(arguments.model, arguments.data, arguments.settings);
  model::Formulation formulation = source->formulate_with_open_parameters();
  for (const std::string& notice : formulation.notices) arguments.options.on_notice(notice);
  const model::Structure structure = model::analyze(formulation);

  std::vector<std::string> sweepable;
  for (model::ParameterInfo& parameter : source->parameters()) {
    if (parameter.obstacle.empty()) sweepable.push_back(std::move(parameter.name));
  }
  const std::vector<std::string> methods = plan::methods_that_fit(formulation, structure);

  const auto linear = std::ranges::count_if(structure.rows, &model::Row::linear);

  if (arguments.json) {
    Json object;
    object["variables"] = formulation.variables.size();
    object["constraints"] = formulation.constraints.size();
    object["class"] = model::class_name(structure);
    object["parameters"] = sweepable;
    object["methods"] = methods;
    print_json(object);
    return kAllOptimal;
  }
  fmt::print("class        {}, to {}\n", model::class_name(structure),
             formulation.maximize ? "maximize" : "minimize");
  fmt::print("variables    {}\n", formulation.variables.size());
  fmt::print("constraints  {} ({} nonlinear, {} linear, {} turned into bounds)\n",
             formulation.constraints.size(), std::ssize(structure.rows) - linear, linear,
             structure.bound_rows.size());
  fmt::print("sweepable    {}\n", list_by_stem(sweepable));
  if (!formulation.parameters.empty())
    fmt::print("no value     {}\n", list_by_stem(formulation.parameters));
  fmt::print("methods      {}\n", plan::list_names(methods, methods.size()));
  return kAllOptimal;
}

}  // namespace gradproj::cli
