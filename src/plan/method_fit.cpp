#include "plan/method_fit.hpp"

#include <fmt/core.h>

#include <array>
#include <optional>

#include "plan/methods.hpp"
#include "plan/names.hpp"
#include "plan/simple_set.hpp"

namespace gradproj::plan {
namespace {

using kernels::Takes;

// What keeps the model out of the class, if anything does.
std::optional<std::string> misfit(Takes takes, model::Formulation& formulation,
                                  const model::Structure& structure) {
  const auto fault = [&](const model::Row& row, const char* what) {
    return fmt::format("constraint '{}' {}", formulation.constraints[row.constraint].name, what);
  };
  for (const model::Row& row : structure.rows) {
    if ((takes == Takes::linear_constraints || takes == Takes::linear_programs) && !row.linear) {
      return fault(row, "is nonlinear");
    }
    if (takes == Takes::inequalities && row.lower == row.upper) return fault(row, "is an equality");
  }
  if (takes == Takes::linear_programs && structure.objective_degree > model::Degree::linear) {
    return "the objective is nonlinear";
  }
  if (takes == Takes::one_simple_set) {
    const RecognisedSet set = recognise_set(formulation, structure);
    if (set.kind == kernels::SetKind::other) {
      return fault(structure.rows[set.row_at_fault],
                   "does not form one with the other constraints and bounds");
    }
  }
  return std::nullopt;
}

}  // namespace

const char* describe(Takes takes) {
  constexpr std::array kClasses{"any smooth model", "linear constraints", "linear programs",
                                "inequalities",
                                "one box, ball, sphere, hyperplane, half-space or affine set"};
  return kClasses.at(static_cast<std::size_t>(takes));
}

std::vector<std::string> methods_that_fit(model::Formulation& formulation,
                                          const model::Structure& structure) {
  std::vector<std::string> names;
  for (const kernels::MethodInfo& method : methods()) {
    if (!misfit(method.takes, formulation, structure)) names.emplace_back(method.name);
  }
  return names;
}

void require_fit(const kernels::MethodInfo& method, model::Formulation& formulation,
                 const model::Structure& structure) {
  const auto fault = misfit(method.takes, formulation, structure);
  if (!fault) return;
  const std::vector<std::string> fitting = methods_that_fit(formulation, structure);
  throw InputError(fmt::format(
      "the method {} takes only {}, and {}\n  help: the methods that fit this model are {}",
      method.name, describe(method.takes), *fault, list_names(fitting, fitting.size())));
}

}  // namespace gradproj::plan
