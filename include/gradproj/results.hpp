#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "gradproj/options.hpp"
#include "gradproj/status.hpp"

namespace gradproj {

/// Numbers by name, in the model's order.
struct NamedValues {
  std::vector<std::string> names;
  std::vector<double> values;

  /// Throws InputError for an unknown name.
  double operator[](std::string_view name) const;
};

/// The outcome of one instance. A number that does not exist is NaN.
struct Solution {
  Status status = Status::invalid_input;
  double objective = 0;
  double violation = 0;
  double stationarity = 0;
  int iterations = 0;
  NamedValues variables;
  /// For each constraint, the rate at which the optimal objective changes with its side.
  NamedValues multipliers;
  /// The constraints that hold with equality at an optimal point.
  std::vector<std::string> binding;
  std::string method;
  Backend backend = Backend::cpu;
};

/// How a batch went.
struct Summary {
  std::int64_t instances = 0;
  std::array<std::int64_t, kStatusCount> statuses{};
  std::string method;
  /// Never `automatic`: that gives `cuda` if a GPU has solved any instance, and otherwise `cpu`.
  Backend backend = Backend::cpu;
  /// The names of the CUDA devices, the instruction set and threads, or both.
  std::string device;
  /// Wall time with set-up, retries and checks, less any spent on nothing but input and output.
  double solve_seconds = 0;
  /// The instances that the compiled path finished.
  std::int64_t compiled = 0;
  /// The instances that GPUs solved. The cores solved the rest.
  std::int64_t on_gpu = 0;

  std::int64_t count(Status status) const { return statuses.at(static_cast<std::size_t>(status)); }
};

/// One row for each instance, in input order, with the numeric columns of a result file.
struct Results {
  /// The number of the instance in row 0.
  std::int64_t first_instance = 0;
  std::vector<Status> status;
  /// The inputs, "objective", "violation", "stationarity", "iterations", the variables, and then
  /// any further columns that the options asked for.
  std::vector<std::string> names;
  std::vector<std::vector<double>> columns;
  Summary summary;
  /// Of a multistart: the instances at which some start was unbounded. Their rows may still be
  /// optimal, but only locally.
  std::vector<std::int64_t> unbounded_instances;

  std::size_t size() const { return status.size(); }
  /// Throws InputError for an unknown name.
  const std::vector<double>& operator[](std::string_view name) const;
};

}  // namespace gradproj
