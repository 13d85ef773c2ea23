// The methods compiled for one kind of CPU lane.
#pragma once

#include <cstddef>

#include "kernels/slot/problem.hpp"

namespace gradproj::kernels {

// Machine code that takes the interpreter's place at trial points, or null. Each call does one
// vector of a pack, given that vector's first row.
struct TapeCode {
  using Entry = void (*)(double* rows, double* spills);

  Entry values;
  Entry derivatives;
  double* spills;
};

struct LaneRoutine {
  std::size_t state_bytes;  // for each pack
  // `memory` holds value[pack][row][lane], aligned to 64 bytes. It and the problem must outlive the
  // states.
  void (*bind_states)(const Problem& problem, double* memory, int packs, void* states);
  void (*run_rounds)(void* states, int packs, int rounds, const TapeCode& tape);
};

struct LaneKernels {
  int width;
  const LaneRoutine* routines;  // in the order of kernels::Routines

  // For code that is emitted at run time, and that must give the same bits as these lanes.
  int vector_width;
  const void* (*vector_function)(Op);
  double (*apply)(Op, double, double);
};

extern const LaneKernels kScalarKernels;
extern const LaneKernels kNeonKernels;    // aarch64 only
extern const LaneKernels kAvx2Kernels;    // x86-64 only
extern const LaneKernels kAvx512Kernels;  // x86-64 only

}  // namespace gradproj::kernels
