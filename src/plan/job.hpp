#pragma once

#include <functional>
#include <vector>

#include "gradproj/options.hpp"
#include "plan/names.hpp"
#include "plan/program.hpp"

namespace gradproj::plan {

// A model compiled for one set of inputs and options.
struct Job {
  model::Formulation formulation;
  model::Structure structure;
  std::vector<std::string> variables;
  std::vector<std::string> constraints;
  int method = 0;
  Program program;
};

struct JobExtras {
  // May change the variables' starts, and add parameters for them. Those are read from the columns
  // after the inputs.
  std::function<void(model::Formulation&, const model::Structure&)> respread_starts = nullptr;
  // Whether each result ends with a kernels::PointKind.
  bool classify = false;
};

// Checks the options, passes on the model's notices, and compiles it. Throws InputError.
Job make_job(const model::ModelSource& source, const std::vector<Input>& inputs,
             const Options& options, const JobExtras& extras = {});

// Throws InputError for a value that no method could use.
void check_options(const Options& options);

}  // namespace gradproj::plan
