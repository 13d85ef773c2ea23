// The source of the kernels that NVRTC compiles for one problem. Each is named `run`.
#pragma once

#include <string>

#include "kernels/slot/problem.hpp"

namespace gradproj::jit {

// These are empty for a problem that has no use for the kernel, or is too large for it to be
// compiled quickly.
struct CudaKernels {
  // (const double* inputs, int count, double* results, double* handovers, int* counters)
  //
  // Takes `count` instances through the compiled path. counters[0] counts those that have been
  // begun, and counters[1] the handovers, each of which is an instance's number and then its
  // kernels::Handover.
  std::string (*path)(const kernels::Problem& problem, bool barrier_in_single_precision);
  // (double* memory, int slots)
  //
  // Runs the tape at the trial points of a pool that has a thread for each slot.
  std::string (*tape)(const kernels::Problem& problem);
};

extern const CudaKernels kCudaKernels;

}  // namespace gradproj::jit
