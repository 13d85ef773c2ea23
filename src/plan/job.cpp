#include "plan/job.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "model/epigraph.hpp"
#include "plan/compiled_path.hpp"
#include "plan/method_fit.hpp"
#include "plan/methods.hpp"
#include "plan/simple_set.hpp"

namespace gradproj::plan {
namespace {

// The model with these inputs as its parameters: first those that are parameters, then the starts.
model::Formulation formulate(const model::ModelSource& source, const std::vector<Input>& inputs) {
  std::vector<std::string> swept;
  for (const Input& input : inputs) {
    if (!input.is_start) swept.push_back(input.name);
  }
  model::Formulation formulation = source.formulate(swept);
  for (const Input& input : inputs) {
    if (!input.is_start) continue;
    const auto variable =
        std::ranges::find(formulation.variables, input.name, &model::Variable::name);
    variable->start = formulation.graph.parameter(static_cast<int>(formulation.parameters.size()));
    formulation.parameters.push_back("start." + input.name);
  }
  return formulation;
}

std::vector<int> input_of_each_parameter(const std::vector<Input>& inputs, std::size_t parameters) {
  std::vector<int> order;
  for (const bool starts : {false, true}) {
    for (int k = 0; k < std::ssize(inputs); ++k) {
      if (inputs[k].is_start == starts) order.push_back(k);
    }
  }
  while (order.size() < parameters) order.push_back(static_cast<int>(order.size()));
  return order;
}

// Adds what the method needs of its own.
Program compile_for(const kernels::MethodInfo& method, model::Formulation& formulation,
                    const model::Structure& structure, model::CompileOptions options,
                    const RoutineOptions& routine) {
  if (method.epigraph && structure.objective_degree > model::Degree::linear) {
    model::Formulation lifted = model::epigraph_of(formulation, structure);
    options.epigraph = true;
    return compile_for(method, lifted, model::analyze(lifted), options, routine);
  }
  RecognisedSet set;
  if (method.takes == kernels::Takes::one_simple_set) set = recognise_set(formulation, structure);
  if (set.kind == kernels::SetKind::ball) options.constants = {set.curvature};
  Program program = compile(formulation, structure, options, routine);
  program.shape.set_kind = set.kind;
  return program;
}

}  // namespace

void check_options(const Options& options) {
  // A larger number is taken for a slip, and refused before any thread is started.
  constexpr int kMostThreads = 4096;
  const auto refuse = [](const char* what, auto value, const std::string& help) {
    throw InputError(fmt::format("{} cannot be {}\n  help: {}", what, value, help));
  };
  if (!(options.tolerance > 0 && options.tolerance < 1)) {
    refuse("the tolerance", options.tolerance, "give a number between 0 and 1, such as 1e-8");
  }
  if (options.max_iterations.value_or(0) < 0) {
    refuse("the iteration limit", *options.max_iterations, "give 0 or more");
  }
  if (options.threads < 0 || options.threads > kMostThreads) {
    refuse("the number of threads", options.threads,
           fmt::format("give 1 to {}, or 0 for every core", kMostThreads));
  }
  if (options.pool < 0)
    refuse("the pool", options.pool, "give a number of slots, or 0 to fill each device");
}

Job make_job(const model::ModelSource& source, const std::vector<Input>& inputs,
             const Options& options, const JobExtras& extras) {
  check_options(options);
  Job job;
  job.method = method_index(options.method);
  const kernels::MethodInfo& method = methods()[job.method];
  model::Formulation& formulation = job.formulation = formulate(source, inputs);
  if (formulation.variables.empty()) {
    throw InputError("the model has no variables\n  help: declare one, as in 'var x;'");
  }
  for (const model::Variable& variable : formulation.variables)
    job.variables.push_back(variable.name);
  for (const model::Constraint& constraint : formulation.constraints)
    job.constraints.push_back(constraint.name);
  for (const std::string& notice : formulation.notices) {
    if (options.on_notice) options.on_notice(notice);
  }

  const model::Structure& structure = job.structure = model::analyze(formulation);
  require_fit(method, formulation, structure);
  if (extras.respread_starts) extras.respread_starts(formulation, structure);

  const auto swept = static_cast<int>(std::ranges::count(inputs, false, &Input::is_start));
  job.program = compile_for(
      method, formulation, structure,
      {.input_of_parameter = input_of_each_parameter(inputs, formulation.parameters.size()),
       .duals = options.duals,
       .sensitivity_count = options.sensitivity ? swept : 0,
       .hessian_at_every_point = method.second_order},
      {.routine = job.method,
       .scaled = method.second_order,
       .classify = extras.classify,
       .compiling = compiling_allowed(method, options)});
  if (!job.program.shape.has_hessian && method.second_order && options.on_notice) {
    options.on_notice(
        "the model's second derivatives are too large to build, so they are estimated. Expect more "
        "iterations, and no sensitivities");
  }
  apply_options(method, options, job.program.shape);
  return job;
}

}  // namespace gradproj::plan
