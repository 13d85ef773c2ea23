#include "studies/solve.hpp"

#include <cmath>

#include "batch/sinks/collectors.hpp"
#include "batch/sources/memory_instances.hpp"
#include "studies/binding.hpp"
#include "studies/sweep.hpp"

namespace gradproj::studies {
namespace {

using kernels::ResultField;

// Reports each point once, in the round that reaches it.
backends::RoundObserver observer_for(const Tracer& tracer) {
  return [&tracer, last = std::pair(-1, -1)](const kernels::Point<double>& at) mutable {
    const std::pair now(static_cast<int>(at.instance.iterations()),
                        static_cast<int>(at.instance.attempt()));
    const kernels::Iterate<double>& iterate = at.iterate;
    if (now == last || std::isnan(iterate.objective())) return;
    last = now;
    const double* point = iterate.point().data;
    tracer({now.first,
            now.second,
            at.model.restoring(),
            at.problem.sense * iterate.objective() + 0.0,
            iterate.violation(),
            iterate.stationarity(),
            {point, point + at.n()}});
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
      sweep(job, instance, row, options, tracer ? observer_for(tracer) : nullptr);
  return {solution_of(job, batch::ResultRow(row.fields.data()), summary), summary.device};
}

}  // namespace gradproj::studies
