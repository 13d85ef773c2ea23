#include "backends/cuda/device_problem.hpp"

#include <algorithm>
#include <vector>

namespace gradproj::backends::cuda {
namespace {

using kernels::kTileWidth;
using kernels::Problem;

int constant_row_count(const Problem& problem) {
  return problem.product_end - problem.jacobian.first_constant_row;
}

// Sets each `run` to the length of a group that a warp can compute at once: all of it reads its
// operands, and then all of it writes.
std::vector<kernels::Instruction> grouped_for_warps(const Problem& problem) {
  using kernels::Op;
  constexpr int kSegments = static_cast<int>(kernels::Segment::count);
  std::vector tape(problem.tape, problem.tape + problem.segment_start[kSegments]);
  for (int segment = 0; segment < kSegments; ++segment) {
    const int end = problem.segment_start[segment + 1];
    for (int first = problem.segment_start[segment]; first < end; first += tape[first].run) {
      std::vector<int> written;
      const auto is_written = [&](int place) { return std::ranges::count(written, place) > 0; };
      for (int k = first; k < std::min(end, first + kTileWidth); ++k) {
        const kernels::Instruction& step = tape[k];
        const bool has_c =
            step.op == Op::select || step.op == Op::mul_add || step.op == Op::neg_mul_add;
        if (is_written(step.out) || is_written(step.a) || is_written(step.b) ||
            (has_c && is_written(step.c)))
          break;
        written.push_back(step.out);
      }
      tape[first].run = static_cast<std::uint16_t>(written.size());
    }
  }
  return tape;
}

int tile_count(int slots) { return (slots + kTileWidth - 1) / kTileWidth; }

std::size_t tile_size(const Problem& problem) {
  return std::size_t{kTileWidth} * slot_rows(problem);
}

}  // namespace

// A product this small does not repay the loading of cuBLAS.
bool gains_from_blas(const Problem& problem) {
  constexpr int kLeastEntries = 64;
  return problem.jacobian.dense != nullptr &&
         constant_row_count(problem) * problem.n >= kLeastEntries;
}

DeviceProblem::DeviceProblem(const Problem& problem, int method, const PoolShape& shape,
                             const Stream& stream)
    : emitted_tape_(shape.tape),
      pool_{problem, nullptr, 1, shape.warp_per_slot, emitted_tape_.function()},
      most_slots_(shape.slots),
      method_(method),
      stream_(stream.get()) {
  const int tape_size = problem.segment_start[static_cast<int>(kernels::Segment::count)];
  tape_ = shape.warp_per_slot ? upload<kernels::Instruction>(grouped_for_warps(problem))
                              : upload(std::span(problem.tape, tape_size));
  pool_.problem.tape = tape_.get();
  jacobian_ = move_to_device(pool_.problem.jacobian, problem.product_end);
  if (problem.crash == kernels::Crash::gauss_seidel)
    jacobian_columns_ = move_to_device(pool_.problem.jacobian_columns, problem.n);
  if (problem.crash == kernels::Crash::douglas_rachford) {
    splitting_ = upload(
        std::span(problem.splitting, std::size_t{1} * (problem.n + 1) * (problem.n + problem.m)));
    pool_.problem.splitting = splitting_.get();
  }
  hessian_ = move_to_device(pool_.problem.hessian, problem.n);
  if (shape.uses_blas) blas_.emplace(stream_);
  memory_ = zeroed_device_array<double>(tile_count(shape.slots) * tile_size(problem), stream);
  pool_.memory = memory_.get();
  // A copy from pageable memory may return before it lands, and the streams do not wait for it.
  check(cudaDeviceSynchronize(), "copying the model to the device");
}

DeviceProblem::DeviceMatrix DeviceProblem::move_to_device(kernels::SparseMatrix& matrix,
                                                          int rows) const {
  DeviceMatrix copy;
  if (matrix.dense != nullptr) {
    copy.dense = upload(std::span(
        matrix.dense, std::size_t{1} * pool_.problem.n * (rows - matrix.first_constant_row)));
    matrix.dense = copy.dense.get();
  }
  copy.row_start = upload(std::span(matrix.row_start, rows + 1));
  copy.entries = upload(std::span(matrix.entries, matrix.row_start[rows]));
  matrix.row_start = copy.row_start.get();
  matrix.entries = copy.entries.get();
  return copy;
}

void DeviceProblem::use_slots(std::int64_t count) {
  const int tiles = tile_count(static_cast<int>(std::min<std::int64_t>(count, most_slots_)));
  pool_.slots = std::clamp(tiles * kTileWidth, pool_.slots, most_slots_);
}

void DeviceProblem::launch_round() const {
  check(kernels::launch_start(pool_, stream_), "launching a stage");
  multiply_constant_rows();
  check(kernels::launch_method(pool_, method_, stream_), "launching a stage");
}

// A tile's trial points are a column-major 32 by n matrix X, so its products are X S', where the
// constant rows S are the same for every tile.
void DeviceProblem::multiply_constant_rows() const {
  const Problem& problem = pool_.problem;
  if (constant_row_count(problem) == 0) return;
  if (!blas_) return check(kernels::launch_constant_rows(pool_, stream_), "launching a stage");

  const auto row = [&](int index) {
    const int first = problem.register_count + problem.layout.trial_point;
    return pool_.memory + std::ptrdiff_t{kTileWidth} * (first + index);
  };
  const auto stride = static_cast<long long>(tile_size(problem));
  blas_->multiply(
      false, kTileWidth, constant_row_count(problem), problem.n, 1, {row(0), kTileWidth, stride},
      {problem.jacobian.dense, problem.n, 0}, 0,
      {row(problem.first_product + problem.jacobian.first_constant_row), kTileWidth, stride},
      tile_count(pool_.slots));
}

}  // namespace gradproj::backends::cuda
