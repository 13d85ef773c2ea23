#include "plan/layout.hpp"

#include <array>
#include <memory>
#include <stdexcept>
#include <utility>
#include <vector>

#include "kernels/methods/list.hpp"

namespace gradproj::plan {
namespace {

using kernels::Problem;
using kernels::RowAllocator;

// The state is made twice, in memory that is never touched: to learn the sizes that it asks for,
// and to see where its parts then lie.
template <class State>
kernels::TapeRows lay_out(Problem& problem) {
  // No state has more scalars or arrays than bytes.
  std::vector<int> sizes(sizeof(State));
  problem.layout = {};
  problem.register_count = 0;
  auto memory = std::make_unique_for_overwrite<double[]>(
      sizeof(State) + kernels::Workspace<double>::rows_for(problem));
  RowAllocator<double> sizing(problem, memory.get(), sizes.data());
  [[maybe_unused]] const State sized(sizing);
  if (sizing.array_count() > kernels::kMaxArrays)
    throw std::logic_error(
        "a method has more arrays than kMaxArrays; raise it in kernels/slot/problem.hpp");

  int end = sizing.scalar_count();
  for (int k = 0; k < sizing.array_count(); ++k)
    problem.layout.array_start[k] = std::exchange(end, end + sizes[k]);

  memory = std::make_unique_for_overwrite<double[]>(end + 1);
  RowAllocator<double> placing(problem, memory.get());
  const State state(placing);
  const auto row_of = [&](const double& row) { return static_cast<int>(&row - memory.get()); };
  assert(row_of(state.instance.phase_number()) == kernels::kPhaseRow);
  kernels::TapeRows rows = state.model.tape_rows(row_of);
  rows.dual = row_of(state.iterate.dual()[0]);
  rows.end = end;
  problem.layout.input = rows.input;
  problem.layout.handover = row_of(state.handover.rows()[0]);
  problem.layout.trial_point = rows.value;
  problem.layout.result = row_of(state.result.fields()[0]);
  return rows;
}

template <class... Routine>
constexpr auto layouts_of(kernels::MethodList<Routine...> /*list*/) {
  return std::array{&lay_out<typename Routine::template State<double>>...};
}

}  // namespace

kernels::TapeRows lay_out_slot(Problem& problem, int routine) {
  return layouts_of(kernels::Routines()).at(routine)(problem);
}

}  // namespace gradproj::plan
