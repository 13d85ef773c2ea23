#pragma once

#include <functional>

#include "batch/sinks/result_columns.hpp"
#include "gradproj/results.hpp"

namespace gradproj::studies {

// The state of an instance after one iteration.
struct Iterate {
  int iteration;
  int attempt;
  bool restoring;
  double objective;
  double violation;
  double stationarity;
  std::vector<double> point;
};
using Tracer = std::function<void(const Iterate&)>;

struct SolveReport {
  Solution solution;
  std::string device;
};

// With a tracer the back end must be `reference`, or `auto`, which then means that.
SolveReport solve(const model::ModelSource& source, Options options,
                  const Tracer& tracer = nullptr);

// For a job with duals and no swept parameters.
Solution solution_of(const plan::Job& job, batch::ResultRow row, const Summary& summary);

}  // namespace gradproj::studies
