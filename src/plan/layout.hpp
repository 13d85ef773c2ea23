// Gives each ingredient of a routine its rows of a slot (kernels/slot/rows.hpp).
#pragma once

#include "kernels/slot/problem.hpp"

namespace gradproj::plan {

// Sets problem.layout for an index into kernels::Routines, and returns the tape's part of it. All
// that decides an array's size must be set: the model's matrices, the result's layout and the
// crash.
kernels::TapeRows lay_out_slot(kernels::Problem& problem, int routine);

}  // namespace gradproj::plan
