#include "studies/solve.hpp"

#include <cmath>

#include "batch/sinks/collectors.hpp"
#include "batch/sources/memory_instances.hpp"
#include "model/substitute.hpp"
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

// A constraint binds if it has a dual, or if it meets a side to within the rounding of the solve:
// a small share of the side, or of its own terms. Substituting numbers folds each node to its
// value.
std::vector<std::string> binding_constraints(const plan::Job& job, const double* point,
                                             const double* duals) {
  constexpr double kShareOfSide = 1e-6;
  constexpr double kShareOfItsTerms = 1e-8;
  const model::Formulation& formulation = job.formulation;
  std::vector<model::NodeId> roots;
  for (const model::Constraint& c : formulation.constraints)
    roots.insert(roots.end(), {c.body, c.lower, c.upper});
  std::size_t next = roots.size();
  for (const model::Row& row : job.structure.rows) {
    for (const model::GradientEntry& entry : row.gradient) roots.push_back(entry.node);
  }
  model::Graph values;
  values.set_limit(2 * static_cast<std::size_t>(formulation.graph.size()));
  roots = model::substitute(formulation.graph, roots, values, [&](const model::Node& leaf) {
    return values.constant(point[leaf.index()]);
  });
  const auto value = [&](std::size_t k) { return values[roots[k]].value; };

  std::vector<double> terms(formulation.constraints.size());
  for (const model::BoundRow& row : job.structure.bound_rows)
    terms[row.constraint] = std::abs(row.coefficient * point[row.variable]);
  for (const model::Row& row : job.structure.rows) {
    for (const model::GradientEntry& entry : row.gradient) {
      const double term = std::abs(value(next++) * point[entry.index]);
      if (std::isfinite(term)) terms[row.constraint] += term;
    }
  }

  std::vector<std::string> names;
  for (std::size_t i = 0; i < formulation.constraints.size(); ++i) {
    const auto is_at = [&](double side) {
      return std::isfinite(side) &&
             std::abs(value(3 * i) - side) <=
                 std::max(kShareOfSide * std::abs(side), kShareOfItsTerms * terms[i]);
    };
    const double lower = value(3 * i + 1);
    const double upper = value(3 * i + 2);
    if (duals[i] != 0 || lower == upper || is_at(lower) || is_at(upper))
      names.push_back(formulation.constraints[i].name);
  }
  return names;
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
