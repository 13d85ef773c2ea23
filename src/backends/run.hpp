// Runs a batch on the cores, on the devices, or on both.
#pragma once

#include <optional>
#include <string>

#include "backends/cpu_solver.hpp"
#include "backends/devices/gpus.hpp"
#include "gradproj/options.hpp"

namespace gradproj::backends {

struct RunRequest {
  kernels::Problem problem;
  // The same, with arrays of its own.
  std::function<std::shared_ptr<const kernels::Problem>()> copy_problem;
  int method;
  Traffic traffic;
  std::optional<std::int64_t> expected_instances;  // an estimate will do
  RoundObserver observer;                          // for the reference back end
  std::function<Gpus()> find_devices;
};

struct RunTimes {
  double setup = 0;
  double compile = 0;  // part of that
  double rest = 0;     // all the wall time from there to the last result
  DeviceTimes device;
};

struct RunReport {
  Backend backend = Backend::cpu;
  std::string device;
  std::int64_t on_gpu = 0;
  double solve_seconds = 0;
  RunTimes times;
};

// Throws DeviceError if the back end is absent or fails for good, and whatever the batch throws.
RunReport run(const RunRequest& request, Batch& batch, const Options& options);

// Whether the CUDA runtime is a simulator, whose times say nothing about a GPU.
bool cuda_is_simulated();

}  // namespace gradproj::backends
