#pragma once

#include <functional>
#include <optional>
#include <string>

namespace gradproj {

enum class Backend {
  automatic,  ///< `cuda` if there is a device and the batch repays its start-up, else `cpu`.
  cuda,       ///< Batched kernels on every CUDA device.
  cpu,        ///< SIMD lanes on every core.
  reference,  ///< One instance at a time in plain doubles, for validation.
};

/// The name as `--backend` takes it.
const char* to_string(Backend backend);

struct Options {
  std::string method = "variable-metric";
  Backend backend = Backend::automatic;
  /// 0 uses every core.
  int threads = 0;
  /// Of the KKT check.
  double tolerance = 1e-8;
  /// For one instance, over all its tries. Each method has its own default.
  std::optional<int> max_iterations = std::nullopt;
  /// Slots on each CUDA device. 0 fills its multiprocessors, within its free memory.
  int pool = 0;
  /// Whether a sweep's results include the dual of each constraint.
  bool duals = false;
  /// Receives notices and warnings, one at a time. Without it they are dropped.
  std::function<void(const std::string&)> on_notice = nullptr;
};

}  // namespace gradproj
