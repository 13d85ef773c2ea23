#include "plan/compiled_path.hpp"

#include <algorithm>

#include "kernels/methods/sqp/sqp.hpp"
#include "plan/methods.hpp"

namespace gradproj::plan {

Compiling compiling_allowed(const kernels::MethodInfo& method, const Options& options) {
  if (&method != &methods().front()) return {};
  kernels::Problem settings{};
  apply_options(method, options, settings);
  const bool wanted = settings.option[kernels::Sqp::kCompiled] != 0;
  return {.path = wanted && settings.max_iterations >= kernels::kMostCompiledSteps, .tape = wanted};
}

void plan_compiled_path(kernels::Problem& problem, const model::Formulation& formulation,
                        const model::Structure& structure) {
  constexpr int kMostVariables = 20;
  const int count = problem.n + problem.m;
  if (problem.quadratic || !problem.has_hessian || problem.n > kMostVariables ||
      count > kernels::SidePattern::kMostConstraints)
    return;
  problem.path = kernels::CompiledPath::uncompiled;

  const model::Graph& graph = formulation.graph;
  for (int k = 0; k < count; ++k) {
    const bool is_bound = k < problem.n;
    const model::NodeId lower = is_bound ? structure.lower[k] : structure.rows[k - problem.n].lower;
    const model::NodeId upper = is_bound ? structure.upper[k] : structure.rows[k - problem.n].upper;
    const std::uint64_t bit = std::uint64_t{1} << static_cast<unsigned>(k);
    if (lower == upper) {
      problem.sides.equal |= bit;
      continue;
    }
    if (!graph.is(lower, -kernels::kInfinity)) problem.sides.lower |= bit;
    if (!graph.is(upper, kernels::kInfinity)) problem.sides.upper |= bit;
    if (is_bound && graph.is(formulation.variables[k].start, 0) && !(graph.number(lower) > 0) &&
        !(graph.number(upper).value_or(0) < 0))
      problem.has_start_at_zero = true;
  }
}

// The rounds save the stages' own work, and take more steps than they do. So they lose where the
// model's formulas are most of the work.
void drop_long_path(kernels::Problem& problem) {
  constexpr int kLongestTape = 4000;
  if (trial_tape_size(problem) > kLongestTape) problem.path = kernels::CompiledPath::off;
}

}  // namespace gradproj::plan
