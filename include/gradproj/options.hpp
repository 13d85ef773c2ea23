#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>

namespace gradproj {

enum class Backend {
  automatic,  ///< Every core at once, and for a long batch every CUDA device as soon as it is
              ///< ready.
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
  /// Whether they include the derivatives of the objective and the variables by each swept
  /// parameter.
  bool sensitivity = false;
  /// "backtracking", "golden-section", "dsc-powell" or "regula-falsi", where the method allows it.
  /// Empty for the method's own.
  std::string line_search = {};
  /// The method's own constants by name, as `gradproj methods` lists them.
  std::map<std::string, std::string> method_options = {};
  /// Receives notices and warnings, one at a time. Without it they are dropped.
  std::function<void(const std::string&)> on_notice = nullptr;
  /// Called with the number of instances finished so far, on one thread at a time. If it throws,
  /// the run stops and throws that. While `cuda` sets up, it is called now and then with 0.
  std::function<void(std::int64_t finished)> on_progress = nullptr;
};

}  // namespace gradproj
