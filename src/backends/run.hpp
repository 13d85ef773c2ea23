// Chooses a back end for a batch, and runs the batch on it.
#pragma once

#include <optional>
#include <string>

#include "backends/cpu_solver.hpp"
#include "gradproj/options.hpp"

namespace gradproj::backends {

struct RunRequest {
  kernels::Problem problem;
  int method;
  std::optional<std::int64_t> expected_instances;  // an estimate will do
  RoundObserver observer = nullptr;                // for the reference back end
};

struct RunReport {
  Backend backend = Backend::cpu;  // the one that finished the run
  std::string device;
  double solve_seconds = 0;
  double setup_seconds = 0;     // part of solve_seconds
  double transfer_seconds = 0;  // overlaps solve_seconds
};

// Throws DeviceError if the back end is absent or fails for good, and whatever the batch throws.
RunReport run(const RunRequest& request, Batch& batch, const Options& options);

// Whether the CUDA runtime is a simulator, whose times say nothing about a GPU.
bool cuda_is_simulated();

}  // namespace gradproj::backends
