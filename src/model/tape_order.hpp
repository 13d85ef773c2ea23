// The order of a tape's instructions.
#pragma once

#include <array>
#include <vector>

#include "kernels/lanes/operation.hpp"

namespace gradproj::model {

struct Task {
  kernels::Op op;
  std::array<int, 3> after;  // earlier tasks whose results it reads, or -1
};

// A permutation of the tasks that keeps each after its operands, and brings those of one operation
// together. The interpreter then decodes a whole run at once, and its members overlap in the
// processor.
std::vector<int> order_in_runs(const std::vector<Task>& tasks);

}  // namespace gradproj::model
