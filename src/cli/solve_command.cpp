#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "cli/commands.hpp"
#include "cli/report.hpp"
#include "formats/model_file.hpp"
#include "studies/solve.hpp"

namespace gradproj::cli {
namespace {

void print_iterate(const studies::Iterate& iterate) {
  constexpr std::size_t kShownVariables = 4;
  if (iterate.iteration == 0 && iterate.attempt == 0) {
    fmt::print(stderr, "{:>5} {:>18} {:>10} {:>12}  {}\n", "iter", "objective", "violation",
               "stationarity", "point");
  }
  std::string rest;
  for (std::size_t j = 0; j < std::min(iterate.point.size(), kShownVariables); ++j) {
    rest += fmt::format(" {:.7g}", iterate.point[j]);
  }
  if (iterate.point.size() > kShownVariables) rest += " ...";
  if (iterate.restoring) rest += "  (restoring)";
  if (iterate.attempt > 0) rest += fmt::format("  (try {})", iterate.attempt + 1);
  fmt::print(stderr, "{:5} {:18.10g} {:10.2e} {:12.2e} {}\n", iterate.iteration, iterate.objective,
             iterate.violation, iterate.stationarity, rest);
}

}  // namespace

int run_solve(const Arguments& arguments) {
  const auto source = formats::read_model(arguments.model, arguments.data, arguments.settings);
  const auto [solution, device] = studies::solve(
      *source, arguments.options, arguments.trace ? print_iterate : studies::Tracer());
  if (arguments.json) {
    print_json(to_json(solution));
  } else {
    print_solution(solution, device);
  }
  return solution.status == Status::optimal ? kAllOptimal : kNotAllOptimal;
}

}  // namespace gradproj::cli
