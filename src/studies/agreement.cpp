#include "studies/agreement.hpp"

#include <fmt/core.h>

#include <cmath>
#include <utility>

#include "batch/sinks/collectors.hpp"
#include "batch/sources/stored_instances.hpp"
#include "studies/sweep.hpp"

namespace gradproj::studies {
namespace {

constexpr kernels::ResultField kObjective = kernels::ResultField::objective;

// How far a right objective or violation may be off. The tolerance bounds scaled residuals, not
// these values, and a very tight one asks for more than rounding allows.
double value_slack(double tolerance) {
  constexpr double kTolerances = 100;
  constexpr double kLeastSlack = 1e-6;
  return std::max(kLeastSlack, kTolerances * tolerance);
}

double relative_difference(double a, double b) {
  const double difference = std::abs(a - b) / std::max({1.0, std::abs(a), std::abs(b)});
  return std::isnan(difference) ? kernels::kInfinity : difference;
}

}  // namespace

Referee::Referee(const model::ModelSource& source, const StoredBatch& batch, Options options)
    : source_(source), batch_(batch), options_(std::move(options)) {
  options_.backend = Backend::reference;
  std::ranges::copy_if(batch.inputs, std::back_inserter(restart_inputs_),
                       [](const plan::Input& input) { return !input.is_start; });
  const std::vector<std::string> names = source.variable_names();
  for (const std::string& name : names) restart_inputs_.push_back({name, true});
  variables_ = names.size();
}

bool Referee::is_valid_minimum(std::int64_t instance, batch::ResultRow row) {
  if (!restart_) restart_ = plan::make_job(source_, restart_inputs_, options_);
  std::vector<double> inputs;
  for (std::size_t k = 0; k < batch_.inputs.size(); ++k) {
    if (!batch_.inputs[k].is_start)
      inputs.push_back(batch_.values[instance * batch_.inputs.size() + k]);
  }
  inputs.insert(inputs.end(), row.point(), row.point() + variables_);

  const auto agrees_after = [&](double iterations) {
    const kernels::Problem planned = restart_->program.shape;
    restart_->program.shape.max_iterations = iterations;
    // The compiled path always takes a step.
    if (iterations == 0) restart_->program.shape.path = kernels::CompiledPath::off;
    const std::int64_t first = 0;
    batch::StoredInstances one(restart_inputs_, inputs, {&first, 1});
    batch::RawResults raw;
    sweep(*restart_, one, raw, options_);
    restart_->program.shape = planned;
    const batch::ResultRow again(raw.fields.data());
    const double slack = value_slack(options_.tolerance);
    return again[kernels::ResultField::violation] <= slack &&
           relative_difference(again[kObjective], row[kObjective]) <= slack;
  };
  return agrees_after(0) && agrees_after(restart_->program.shape.max_iterations);
}

void Referee::judge(const Answers& a, const Answers& b, Run& run,
                    std::vector<std::int64_t>& other_minima,
                    std::vector<Disagreement>& disagreements) {
  // The objective is flat at a minimum, so the point is known to only half as many digits.
  constexpr double kLeastPointSlack = 1e-4;
  const double same_objective = value_slack(options_.tolerance);
  const double same_point = std::max(kLeastPointSlack, std::sqrt(options_.tolerance));
  for (std::size_t i = 0, k = 0; i < a.instances.size(); ++i) {
    const std::int64_t instance = a.instances[i];
    while (k < b.instances.size() && b.instances[k] < instance) ++k;
    if (k == b.instances.size() || b.instances[k] != instance) continue;
    const batch::ResultRow first = a.row(i);
    const batch::ResultRow second = b.row(k);
    const auto disagree = [&](const char* why) {
      disagreements.push_back(
          {instance,
           fmt::format("{}: {} gives {} with objective {:.10g}, and {} gives {} with {:.10g}{}",
                       options_.method, to_string(a.backend), to_string(first.status()),
                       first[kObjective], to_string(b.backend), to_string(second.status()),
                       second[kObjective], why)});
    };
    if (first.status() != second.status()) disagree("");
    if (first.status() != Status::optimal || second.status() != Status::optimal) continue;

    const double objective = relative_difference(first[kObjective], second[kObjective]);
    double point = 0;
    for (std::size_t j = 0; j < variables_; ++j) {
      point = std::max(point, relative_difference(first.point()[j], second.point()[j]));
    }
    if (objective <= same_objective && point <= same_point) {
      run.objective_difference = std::max(run.objective_difference, objective);
      run.x_difference = std::max(run.x_difference, point);
    } else if (is_valid_minimum(instance, first) && is_valid_minimum(instance, second)) {
      other_minima.push_back(instance);
    } else {
      disagree("; they are not both local minima");
    }
  }
}

}  // namespace gradproj::studies
