// When one row of results can stand for another, for a study that does not need them all.
#pragma once

#include <cmath>
#include <cstdint>
#include <cstring>

#include "kernels/batch/load.hpp"
#include "kernels/core/instance.hpp"
#include "kernels/slot/result_layout.hpp"

namespace gradproj::kernels {

// Points in one cell of a lattice are within this share of each other in every coordinate.
inline constexpr double kMergedPointShare = 0x1p-13;
// Their objectives must also agree to this share of the objective's unit.
inline constexpr double kMergedObjectiveShare = 1e-7;

class Outcomes {
 public:
  GRADPROJ_INLINE Outcomes(const ResultLayout& layout, Detail detail)
      : at_(layout), variables_(detail == Detail::minima ? at_.objective_unit - at_.units : 0) {}

  // A search ranks its failed starts, so it needs each of those.
  GRADPROJ_INLINE bool can_merge(const double* row) const {
    return variables_ == 0 ? status(row) != kUnsolved : is_optimal(status(row));
  }

  // Rows that are the same have the same hash.
  GRADPROJ_INLINE std::uint64_t hash(const double* row, std::uint64_t seed) const {
    std::uint64_t mixed =
        mix(mix(seed, static_cast<std::uint64_t>(status(row))), is_compiled(row) ? 1 : 0);
    for (int j = 0; j < variables_; ++j) mixed = mix(mixed, cell(row, j));
    return mixed;
  }

  GRADPROJ_INLINE bool are_same(const double* a, const double* b) const {
    if (status(a) != status(b) || is_compiled(a) != is_compiled(b)) return false;
    if (variables_ == 0) return true;
    for (int j = 0; j < variables_; ++j) {
      if (cell(a, j) != cell(b, j)) return false;
    }
    constexpr int kObjective = static_cast<int>(ResultField::objective);
    return a[at_.point_kind] == b[at_.point_kind] &&
           std::abs(a[kObjective] - b[kObjective]) <= kMergedObjectiveShare * a[at_.objective_unit];
  }

 private:
  GRADPROJ_INLINE static double status(const double* row) {
    return row[static_cast<int>(ResultField::status)];
  }

  GRADPROJ_INLINE bool is_compiled(const double* row) const { return row[at_.compiled] == 1; }

  // Fibonacci hashing (Knuth, volume 3, section 6.4), which leaves the best bits at the top.
  GRADPROJ_INLINE static std::uint64_t mix(std::uint64_t hash, std::uint64_t value) {
    constexpr std::uint64_t kGoldenRatio = 0x9E3779B97F4A7C15;
    constexpr unsigned kHalf = 32;
    return (hash ^ hash >> kHalf ^ value) * kGoldenRatio;
  }

  // The coordinate's leading bits, rounded so that a round number lies in the middle of its cell.
  GRADPROJ_INLINE std::uint64_t cell(const double* row, int j) const {
    constexpr auto kWidth = static_cast<std::uint64_t>(kMergedPointShare / kEpsilon);
    const double x = row[kFirstResultVariable + j];
    if (std::abs(x) <= kMergedPointShare * kShareThatIsZero * row[at_.units + j]) return 0;
    std::uint64_t bits = 0;
    std::memcpy(&bits, &x, sizeof bits);
    return (bits + kWidth / 2) / kWidth;
  }

  ResultLayout at_;
  int variables_;
};

}  // namespace gradproj::kernels
