#include "formats/nl/sol_file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <span>

namespace gradproj::nl {
namespace {

// AMPL's solve_result_num: solved from 0, infeasible from 200, unbounded from 300, a limit from
// 400 and failure from 500.
int result_number(Status status) {
  switch (status) {
    case Status::optimal: return 0;
    case Status::infeasible: return 200;
    case Status::unbounded: return 300;
    case Status::iteration_limit: return 400;
    case Status::stalled: return 500;
    case Status::evaluation_error: return 501;
    default: return 502;
  }
}

// The format has all the values of a kind, or none.
std::span<const double> all_or_none(const std::vector<double>& values) {
  if (std::ranges::all_of(values, [](double x) { return std::isfinite(x); })) return values;
  return {};
}

}  // namespace

std::string sol_text(const Solution& solution, const std::string& message) {
  const auto duals = all_or_none(solution.multipliers.values);
  const auto point = all_or_none(solution.variables.values);
  std::string text = fmt::format("{}\n\nOptions\n3\n1\n1\n0\n{}\n{}\n{}\n{}\n", message,
                                 solution.multipliers.values.size(), duals.size(),
                                 solution.variables.values.size(), point.size());
  for (const double value : duals) text += fmt::format("{}\n", value);
  for (const double value : point) text += fmt::format("{}\n", value);
  return text + fmt::format("objno 0 {}\n", result_number(solution.status));
}

}  // namespace gradproj::nl
