#pragma once

#include <vector>

#include "gradproj/options.hpp"
#include "model/program.hpp"
#include "studies/names.hpp"

namespace gradproj::studies {

// A model compiled for one set of inputs and options.
struct Job {
  std::vector<Input> inputs;
  std::vector<std::string> variables;
  std::vector<std::string> constraints;
  int method = 0;
  model::Program program;
};

// The model with these inputs as its parameters: first those that are parameters, then the starts.
model::Formulation formulate(const model::ModelSource& source, const std::vector<Input>& inputs);

// Checks the options, passes on the model's notices, and compiles it. Throws InputError.
Job make_job(model::Formulation formulation, std::vector<Input> inputs, const Options& options);
Job make_job(const model::ModelSource& source, const std::vector<Input>& inputs, const Options& options);

}  // namespace gradproj::studies
