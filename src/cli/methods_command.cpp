#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "cli/commands.hpp"
#include "cli/report.hpp"
#include "plan/method_fit.hpp"
#include "plan/methods.hpp"
#include "plan/names.hpp"

namespace gradproj::cli {
namespace {

std::string default_of(const kernels::MethodOption& option) {
  const std::vector<std::string> choices = plan::choices_of(option);
  return choices.empty() ? fmt::format("{}", option.value)
                         : choices.at(static_cast<std::size_t>(option.value));
}

void print_method(const kernels::MethodInfo& method) {
  fmt::print("{}\n  {}\n  takes {}\n  --max-iter {}\n", method.name, method.summary,
             plan::describe(method.takes), method.max_iterations);
  const std::vector<std::string> searches = plan::line_searches_of(method);
  if (searches.size() > 1) {
    fmt::print("  --line-search {}  (or {})\n", searches.front(),
               plan::list_names({searches.begin() + 1, searches.end()}));
  }
  for (const kernels::MethodOption& option : plan::options_of(method)) {
    fmt::print("  --option {}={}  {}{}\n", option.name, default_of(option), option.summary,
               option.choices == nullptr ? "" : fmt::format(" ({})", option.choices));
  }
}

}  // namespace

int run_methods(const Arguments& arguments) {
  Json list = Json::array();
  for (const kernels::MethodInfo& method : plan::methods()) {
    Json options = Json::object();
    for (const kernels::MethodOption& option : plan::options_of(method))
      options[option.name] = default_of(option);
    if (!arguments.json && !list.empty()) fmt::print("\n");
    if (!arguments.json) print_method(method);
    list.push_back({{"name", method.name},
                    {"takes", plan::describe(method.takes)},
                    {"max_iterations", method.max_iterations},
                    {"line_searches", plan::line_searches_of(method)},
                    {"options", options}});
  }
  if (arguments.json) print_json({{"methods", list}});
  return kAllOptimal;
}

}  // namespace gradproj::cli
