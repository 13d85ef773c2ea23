// The methods compiled for one kind of CPU lane.
#pragma once

#include <cstddef>

#include "kernels/slot/problem.hpp"

namespace gradproj::kernels {

struct LaneRoutine {
  std::size_t state_bytes;  // for each pack
  // `memory` holds value[pack][row][lane], aligned to 64 bytes. It and the problem must outlive the
  // states.
  void (*bind_states)(const Problem& problem, double* memory, int packs, void* states);
  void (*run_rounds)(void* states, int packs, int rounds);
};

struct LaneKernels {
  int width;
  const LaneRoutine* routines;  // in the order of kernels::Routines
};

extern const LaneKernels kScalarKernels;
extern const LaneKernels kNeonKernels;    // aarch64 only
extern const LaneKernels kAvx2Kernels;    // x86-64 only
extern const LaneKernels kAvx512Kernels;  // x86-64 only

}  // namespace gradproj::kernels
