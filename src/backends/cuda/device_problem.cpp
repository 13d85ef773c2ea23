#include "backends/cuda/device_problem.hpp"

#include <vector>

#include "kernels/slot.hpp"

namespace gradproj::backends::cuda {
namespace {

using kernels::kTileWidth;
using kernels::Problem;

int shared_row_count(const Problem& problem) {
  return problem.product_end - problem.jacobian.first_shared_row;
}

// The sparse kernel loads an index and two numbers for each multiply-add, where a dense product
// reuses its loads. That makes up for the zeros only if there are not many.
bool gains_from_dense_product(const Problem& problem) {
  constexpr int kLeastEntries = 64;
  const int* start = problem.jacobian.row_start;
  const int entries = start[problem.product_end] - start[problem.jacobian.first_shared_row];
  return entries >= kLeastEntries && 5 * entries >= shared_row_count(problem) * problem.n;
}

std::vector<double> dense_shared_rows(const Problem& problem) {
  const kernels::SparseMatrix& matrix = problem.jacobian;
  const auto n = static_cast<std::size_t>(problem.n);
  std::vector<double> dense(n * shared_row_count(problem));
  for (int i = matrix.first_shared_row; i < problem.product_end; ++i) {
    for (int k = matrix.row_start[i]; k < matrix.row_start[i + 1]; ++k) {
      dense[(i - matrix.first_shared_row) * n + matrix.entries[k].column] =
          matrix.entries[k].constant;
    }
  }
  return dense;
}

int tile_count(int slots) { return (slots + kTileWidth - 1) / kTileWidth; }

std::size_t tile_size(const Problem& problem) {
  return std::size_t{kTileWidth} * (problem.register_count + problem.row_count);
}

}  // namespace

DeviceProblem::DeviceProblem(const Problem& problem, int method, int slots, const Stream& stream)
    : pool_{problem, nullptr, slots}, method_(method), stream_(stream.get()) {
  const int tape_size = problem.segment_start[static_cast<int>(kernels::Segment::count)];
  tape_ = upload(std::span(problem.tape, tape_size));
  pool_.problem.tape = tape_.get();
  jacobian_ = move_to_device(pool_.problem.jacobian, problem.product_end);
  hessian_ = move_to_device(pool_.problem.hessian, problem.n);
  if (gains_from_dense_product(problem)) {
    dense_shared_rows_ = upload<double>(dense_shared_rows(problem));
    blas_.emplace(stream_);
  }
  memory_ = zeroed_device_array<double>(tile_count(slots) * tile_size(problem), stream);
  pool_.memory = memory_.get();
  // A copy from pageable memory may return before it lands, and the streams do not wait for it.
  check(cudaDeviceSynchronize(), "copying the model to the device");
}

DeviceProblem::DeviceMatrix DeviceProblem::move_to_device(kernels::SparseMatrix& matrix, int rows) {
  DeviceMatrix copy;
  copy.row_start = upload(std::span(matrix.row_start, rows + 1));
  copy.entries = upload(std::span(matrix.entries, matrix.row_start[rows]));
  matrix.row_start = copy.row_start.get();
  matrix.entries = copy.entries.get();
  return copy;
}

void DeviceProblem::launch_round() const {
  check(kernels::launch_start(pool_, stream_), "launching a stage");
  multiply_shared_rows();
  check(kernels::launch_method(pool_, method_, stream_), "launching a stage");
}

// A tile's trial points are a column-major 32 by n matrix X, so its products are X S', where the
// shared rows S are the same for every tile.
void DeviceProblem::multiply_shared_rows() const {
  const Problem& problem = pool_.problem;
  if (shared_row_count(problem) == 0) return;
  if (!blas_) return check(kernels::launch_shared_rows(pool_, stream_), "launching a stage");

  const auto row = [&](int index) {
    const int first = problem.register_count + problem.offset[static_cast<int>(kernels::V::value)];
    return pool_.memory + std::ptrdiff_t{kTileWidth} * (first + index);
  };
  const auto stride = static_cast<long long>(tile_size(problem));
  blas_->multiply(false, kTileWidth, shared_row_count(problem), problem.n, 1,
                  {row(0), kTileWidth, stride}, {dense_shared_rows_.get(), problem.n, 0}, 0,
                  {row(problem.n + problem.jacobian.first_shared_row), kTileWidth, stride},
                  tile_count(pool_.slots));
}

}  // namespace gradproj::backends::cuda
