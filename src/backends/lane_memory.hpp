#pragma once

#include <cstdlib>
#include <memory>
#include <new>
#include <vector>

#include "kernels/slot/phase.hpp"
#include "kernels/slot/problem.hpp"

namespace gradproj::backends {

// The slots of some packs, value[pack][row][lane], as the host loads and unloads them. Their lanes
// are numbered through.
class LaneMemory {
 public:
  static std::size_t bytes_for(const kernels::Problem& problem, int width) {
    return sizeof(double) * width * slot_rows(problem);
  }

  // Pages from calloc cost nothing until used, and most models never use the BFGS matrix.
  LaneMemory(const kernels::Problem& problem, int width, int packs = 1)
      : problem_(problem),
        width_(width),
        block_(std::calloc(packs * bytes_for(problem, width) + kAlignment, 1), &std::free) {
    if (!block_) throw std::bad_alloc();
    void* start = block_.get();
    std::size_t space = kAlignment;
    data_ = static_cast<double*>(std::align(kAlignment, 0, start, space));
    const std::ptrdiff_t rows = slot_rows(problem);
    for (int lane = 0; lane < packs * width; ++lane)
      columns_.push_back(data_ + (lane / width * rows + problem.register_count) * width +
                         lane % width);
  }

  double* data() { return data_; }
  bool is(kernels::Phase phase, int lane) { return cell(kernels::kPhaseRow, lane) == code(phase); }

  void load(int lane, const double* inputs) {
    for (int k = 0; k < loaded_count(problem_); ++k)
      cell(loaded_row(problem_, k), lane) = inputs[k];
    cell(kernels::kPhaseRow, lane) = code(kernels::Phase::fresh);
  }

  void unload(int lane, double* results) {
    for (int k = 0; k < problem_.result.size; ++k)
      results[k] = cell(problem_.layout.result + k, lane);
    cell(kernels::kPhaseRow, lane) = code(kernels::Phase::empty);
  }

 private:
  static constexpr std::size_t kAlignment = 64;

  double& cell(int row, int lane) { return columns_[lane][std::ptrdiff_t{row} * width_]; }

  const kernels::Problem& problem_;
  int width_;
  std::unique_ptr<void, decltype(&std::free)> block_;
  double* data_;
  std::vector<double*> columns_;  // the first row of each lane
};

}  // namespace gradproj::backends
