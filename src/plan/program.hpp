// A model that has been compiled for one routine: the arrays that a kernels::Problem points into.
#pragma once

#include <vector>

#include "kernels/slot/problem.hpp"
#include "model/program.hpp"
#include "plan/compiled_path.hpp"

namespace gradproj::plan {

struct Program {
  kernels::Problem shape{};  // all but the pointers
  model::Program model;
  model::SparseStorage jacobian_columns;
  std::vector<double> splitting;

  // The problem with pointers into this program's arrays.
  kernels::Problem problem() const;
};

struct RoutineOptions {
  int routine = 0;  // in kernels::Routines
  bool scaled = false;
  bool classify = false;
  int extra_results = 0;
  Compiling compiling = {};
};

// Adds nodes to the formulation's graph.
Program compile(model::Formulation& formulation, const model::Structure& structure,
                const model::CompileOptions& options, const RoutineOptions& routine);

}  // namespace gradproj::plan
