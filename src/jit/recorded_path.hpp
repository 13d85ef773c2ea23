// The rounds of the compiled path (kernels/compiled), recorded for one problem.
#pragma once

#include <array>
#include <vector>

#include "jit/graph/listing.hpp"
#include "kernels/core/handover.hpp"

namespace gradproj::jit {

inline constexpr int kRoundCount = static_cast<int>(kernels::Course::finished);

// Its rows are numbered from 0, and are only those that pass from one round to another, or in or
// out. Rounds are indexed by their Course.
struct RecordedPath {
  std::array<Listing, kRoundCount> rounds;
  // The rows that must hold an instance's values when it comes to each round.
  std::array<std::vector<int>, kRoundCount> carried;
  // The rows that nothing needs once each round has run.
  std::array<std::vector<int>, kRoundCount> dead_after;
  int row_count = 0;

  // The inputs are the first rows. These follow, and the handover's first is the Course.
  int handover = 0;
  int result = 0;
};

RecordedPath record_path(kernels::Problem problem, Fold fold);

}  // namespace gradproj::jit
