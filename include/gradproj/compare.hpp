#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "gradproj/multistart.hpp"

namespace gradproj {

struct CompareOptions {
  /// Empty for all that are present.
  std::vector<Backend> backends = {};
  /// Empty for Options::method.
  std::vector<std::string> methods = {};
  /// Whether to time smaller batches too, from 1 instance upwards.
  bool scaling = false;
};

/// One method on one back end. Times are NaN where the device is a simulator.
struct Run {
  /// Of the instances that were run, which are a sample if the back end is slow. Its solve_seconds
  /// is wall time after the set-up, warm, and the median of repeats.
  Summary summary;
  /// The size of the batch for which it stands.
  std::int64_t batch_size = 0;
  /// Warm too, so for `cuda` it has no compiling.
  double setup_seconds = 0;
  /// Copies between host and device, which overlap the solve.
  double transfer_seconds = 0;
  double instances_per_second = 0;
  /// Over `reference` with the same method; NaN if that was not run.
  double speedup = 0;
  /// The largest differences from the back ends before it, relative to max(1, |value|), among the
  /// instances that reached the same minimum.
  double objective_difference = 0;
  double x_difference = 0;
  /// Instances that reached another local minimum, valid too.
  std::int64_t other_minima = 0;
  /// Spent on compiling and loading code in the first run, which is not timed otherwise.
  double compile_seconds = 0;
  /// All the set-up of that first run.
  double first_setup_seconds = 0;
  /// The parts of the solve in which a device ran kernels, and in which its host thread was not
  /// waiting for it. They overlap each other and the copies, and are means over the devices.
  double kernel_seconds = 0;
  double host_seconds = 0;
};

struct Disagreement {
  std::int64_t instance = 0;
  std::string description;
};

struct Comparison {
  std::int64_t instances = 0;
  std::vector<Run> runs;
  std::vector<Disagreement> disagreements;
  /// With `scaling`, the runs at each batch size in ascending order.
  std::vector<Run> scaling;
  /// The least of those sizes from which `cuda`, set-up included, is faster than `cpu`.
  std::optional<std::int64_t> crossover;
  /// Of gradproj, and of CUDA if it was used.
  std::string versions;
  /// A line for the processor, and one for each GPU that was used.
  std::vector<std::string> hardware;

  bool agree() const { return disagreements.empty(); }
};

/// Runs one batch on each back end and method, times it, and checks that the back ends agree.
Comparison compare(const Model& model, const Table& table, const CompareOptions& what = {},
                   const Options& options = {});
Comparison compare(const Model& model, const Grid& grid, const CompareOptions& what = {},
                   const Options& options = {});
Comparison compare(const Model& model, const Starts& starts, const CompareOptions& what = {},
                   const Options& options = {});

}  // namespace gradproj
