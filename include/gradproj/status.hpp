#pragma once

namespace gradproj {

/// How the solve of one instance ended.
enum class Status : int {
  optimal,           ///< The returned point passed the KKT check.
  infeasible,        ///< A local minimum of the violation; a proof if the constraints are linear.
  unbounded,         ///< Feasible points improve the objective without end.
  iteration_limit,   ///< `max_iterations` was reached.
  stalled,           ///< No further progress, at a point that fails the KKT check.
  evaluation_error,  ///< The model or its gradient has no value at the start.
  invalid_input,     ///< A missing or NaN value, or one that fails the model's own check.
};

inline constexpr int kStatusCount = 7;

/// The name as it appears in result files.
const char* to_string(Status status);

}  // namespace gradproj
