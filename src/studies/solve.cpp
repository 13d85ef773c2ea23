#include "studies/solve.hpp"

#include <cmath>
#include <utility>

#include "batch/sinks/collectors.hpp"
#include "batch/sources/memory_instances.hpp"
#include "studies/binding.hpp"
#include "studies/sweep.hpp"

namespace gradproj::studies {
namespace {

using kernels::ResultField;

// Reports each point once, in the round that reaches it. Those of the compiled path are held back
// until it is known whether they count, which they do not if the stages begin again at the start.
class TraceObserver {
 public:
  explicit TraceObserver(const Tracer& tracer) : tracer_(tracer) {}

  void operator()(const kernels::Point<double>& at) {
    if (std::isnan(at.iterate.objective())) return;
    if (at.instance.in(kernels::Phase::compiled)) return held_.push_back(iterate_of(at));
    for (const Iterate& each : std::exchange(held_, {})) {
      if (at.instance.iterations() > 0) report(each);
    }
    report(iterate_of(at));
  }

 private:
  static Iterate iterate_of(const kernels::Point<double>& at) {
    const kernels::Iterate<double>& iterate = at.iterate;
    const double* point = iterate.point().data;
    return {static_cast<int>(at.instance.iterations()),
            static_cast<int>(at.instance.attempt()),
            at.model.restoring(),
            at.problem.sense * iterate.objective() + 0.0,
            iterate.violation(),
            iterate.stationarity(),
            {point, point + at.n()}};
  }

  void report(const Iterate& point) {
    const std::pair now(point.iteration, point.attempt);
    if (std::exchange(last_, now) != now) tracer_(point);
  }

  const Tracer& tracer_;
  std::vector<Iterate> held_;
  std::pair<int, int> last_{-1, -1};
};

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
  const Summary summary = sweep(job, instance, row, options,
                                tracer ? backends::RoundObserver(TraceObserver(tracer)) : nullptr);
  return {solution_of(job, batch::ResultRow(row.fields.data()), summary), summary.device};
}

}  // namespace gradproj::studies
