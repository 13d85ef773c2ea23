// How instances and their results are laid out for the way to a device and back.
#pragma once

#include <cstdint>

namespace gradproj::kernels {

inline constexpr int kLargestPart = 4096;

// Consecutive instances of the batch, among the rows of a load.
struct Part {
  std::int64_t first;  // the number of its first instance
  int size;
  int first_row;
  int first_point;  // among the parameter points that the host has sent
  // Where results are merged, those that are left.
  int first_kept;
  int kept;
};

// What a study needs of the results.
enum class Detail : int {
  rows,      // every instance's own
  minima,    // one for the starts of a search that have ended on the same point
  statuses,  // only how many have each status
};

// A row of results that stands for `count` instances, of which `row` is the first in its part.
struct Kept {
  int row;
  int count;
};

// In place of the status of an instance that a device has left to the cores.
inline constexpr double kUnsolved = -1;

}  // namespace gradproj::kernels
