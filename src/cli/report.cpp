#include "cli/report.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>
#include <unordered_set>

#include "backends/run.hpp"

namespace gradproj::cli {
namespace {

std::size_t longest(const std::vector<std::string>& names) {
  std::size_t width = 0;
  for (const std::string& name : names) width = std::max(width, name.size());
  return width;
}

}  // namespace

Json to_json(const NamedValues& values) {
  // Built as a list, since inserting into an ordered object searches it each time.
  Json::object_t object;
  object.reserve(values.names.size());
  for (std::size_t i = 0; i < values.names.size(); ++i)
    object.push_back({values.names[i], values.values[i]});
  return object;
}

Json to_json(const Solution& solution) {
  Json object;
  object["status"] = to_string(solution.status);
  object["objective"] = solution.objective;
  object["violation"] = solution.violation;
  object["stationarity"] = solution.stationarity;
  object["iterations"] = solution.iterations;
  object["variables"] = to_json(solution.variables);
  object["multipliers"] = to_json(solution.multipliers);
  object["binding"] = solution.binding;
  object["method"] = solution.method;
  object["backend"] = to_string(solution.backend);
  return object;
}

Json statuses_to_json(const Summary& summary) {
  Json counts = Json::object();
  for (int k = 0; k < kStatusCount; ++k) {
    const auto status = static_cast<Status>(k);
    if (summary.count(status) > 0) counts[to_string(status)] = summary.count(status);
  }
  return counts;
}

Json to_json(const Summary& summary) {
  Json object;
  object["instances"] = summary.instances;
  object["statuses"] = statuses_to_json(summary);
  object["compiled"] = summary.compiled;
  object["on_gpu"] = summary.on_gpu;
  object["method"] = summary.method;
  object["backend"] = to_string(summary.backend);
  object["solve_seconds"] = has_real_time(summary) ? Json(summary.solve_seconds) : Json();
  return object;
}

void print_json(const Json& object) {
  fmt::print("{}\n", object.dump(-1, ' ', false, Json::error_handler_t::replace));
}

void print_solution(const Solution& solution, const std::string& device) {
  fmt::print("status        {}\n", to_string(solution.status));
  if (!std::isnan(solution.objective)) {
    fmt::print("objective     {:.10g}\nviolation     {:.1e}\nstationarity  {:.1e}\n",
               solution.objective, solution.violation, solution.stationarity);
  }
  fmt::print("iterations    {}\nmethod        {} on {} ({})\n", solution.iterations,
             solution.method, to_string(solution.backend), device);

  const NamedValues& variables = solution.variables;
  const NamedValues& multipliers = solution.multipliers;
  if (std::isnan(variables.values.front())) return;
  constexpr std::size_t kLeastWidth = 12;  // holds the headings "variable" and "constraint"
  const std::size_t width =
      std::max({longest(variables.names), longest(multipliers.names), kLeastWidth});
  fmt::print("\n{:{}}  value\n", "variable", width);
  for (std::size_t j = 0; j < variables.names.size(); ++j) {
    fmt::print("{:{}}  {:.10g}\n", variables.names[j], width, variables.values[j]);
  }
  if (solution.status != Status::optimal || multipliers.names.empty()) return;
  const std::unordered_set<std::string> binding(solution.binding.begin(), solution.binding.end());
  fmt::print("\n{:{}}  binds  dual\n", "constraint", width);
  for (std::size_t i = 0; i < multipliers.names.size(); ++i) {
    fmt::print("{:{}}  {:5}  {:.10g}\n", multipliers.names[i], width,
               binding.contains(multipliers.names[i]) ? "yes" : "no", multipliers.values[i]);
  }
}

std::string with_separators(std::int64_t count) {
  std::string digits = std::to_string(count);
  for (auto end = std::ssize(digits) - 3; end > 0; end -= 3) digits.insert(end, ",");
  return digits;
}

std::string describe_statuses(const Summary& summary) {
  std::string text;
  for (int k = 0; k < kStatusCount; ++k) {
    const auto status = static_cast<Status>(k);
    if (summary.count(status) == 0) continue;
    text += fmt::format("{}{} {}", text.empty() ? "" : ", ", with_separators(summary.count(status)),
                        to_string(status));
  }
  return text;
}

bool has_real_time(const Summary& summary) {
  return summary.backend != Backend::cuda || !backends::cuda_is_simulated();
}

void print_summary(const Summary& summary) {
  if (summary.instances == 0)
    return fmt::print(stderr, "0 instances, on {}\n", to_string(summary.backend));
  std::string speed = "simulated, so not timed";
  if (has_real_time(summary)) {
    const double rate = static_cast<double>(summary.instances) / summary.solve_seconds;
    speed = fmt::format("{:.3g} s, {} instances/s", summary.solve_seconds,
                        with_separators(std::llround(rate)));
  }
  fmt::print(stderr, "{} instance{}: {}\n{} on {} ({}): {}\n", with_separators(summary.instances),
             summary.instances == 1 ? "" : "s", describe_statuses(summary), summary.method,
             to_string(summary.backend), summary.device, speed);
}

}  // namespace gradproj::cli
