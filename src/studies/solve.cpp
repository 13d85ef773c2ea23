#include "studies/solve.hpp"

#include <cmath>

#include "batch/sinks/collectors.hpp"
#include "batch/sources/memory_instances.hpp"
#include "studies/binding.hpp"
#include "studies/sweep.hpp"

namespace gradproj::studies {
namespace {

using kernels::ResultField;
using kernels::S;

// Reports each point once, in the round that reaches it.
backends::RoundObserver observer_for(const plan::Job& job, const Tracer& tracer) {
  return [&job, &tracer, last = std::pair(-1, -1)](backends::LaneMemory& slot) mutable {
    const std::pair now(static_cast<int>(slot.at(S::iterations, 0)),
                        static_cast<int>(slot.at(S::attempt, 0)));
    if (now == last || std::isnan(slot.at(S::objective, 0))) return;
    last = now;
    Iterate iterate{now.first,
                    now.second,
                    slot.at(S::objective_weight, 0) == 0,
                    job.program.shape.sense * slot.at(S::objective, 0) + 0.0,
                    slot.at(S::violation, 0),
                    slot.at(S::stationarity, 0),
                    {}};
    for (int j = 0; j < job.program.shape.n; ++j)
      iterate.point.push_back(slot.at(kernels::V::point, j, 0));
    tracer(iterate);
  };
}

}  // namespace

Solution solution_of(const plan::Job& job, batch::ResultRow row, const Summary& summary) {
  const double* duals = row.point() + job.variables.size();
  return {.status = row.status(),
          .objective = row[ResultField::objective],
          .violation = row[ResultField::violation],
          .stationarity = row[ResultField::stationarity],
          .iterations = static_cast<int>(row[ResultField::iterations]),
          .variables = {job.variables, {row.point(), duals}},
          .multipliers = {job.constraints, {duals, duals + job.constraints.size()}},
          .binding = row.status() == Status::optimal ? binding_constraints(job, row.point(), duals)
                                                     : std::vector<std::string>(),
          .method = summary.method,
          .backend = summary.backend};
}

SolveReport solve(const model::ModelSource& source, Options options, const Tracer& tracer) {
  if (tracer && options.backend != Backend::automatic && options.backend != Backend::reference) {
    throw InputError(
        "only the reference back end can trace\n  help: use --backend reference, or leave "
        "--backend out");
  }
  if (tracer) options.backend = Backend::reference;
  options.duals = true;
  const plan::Job job = plan::make_job(source, {}, options);
  batch::SingleInstance instance;
  batch::RawResults row;
  const Summary summary =
      sweep(job, instance, row, options, tracer ? observer_for(job, tracer) : nullptr);
  return {solution_of(job, batch::ResultRow(row.fields.data()), summary), summary.device};
}

}  // namespace gradproj::studies
