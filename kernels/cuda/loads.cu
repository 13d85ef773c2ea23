// A block has at most kLargestPart rows of a load, so that CUB can sort, scan and reduce on chip.
#include <cub/block/block_radix_sort.cuh>
#include <cub/block/block_reduce.cuh>
#include <cub/block/block_scan.cuh>

#include "kernels/batch/morton.hpp"
#include "kernels/batch/same_outcome.hpp"
#include "kernels/cuda/loads.hpp"

namespace gradproj::kernels {
namespace {

constexpr int kThreads = 256;
constexpr int kRowsPerThread = kLargestPart / kThreads;

__global__ void __launch_bounds__(kThreads)
    make_inputs_kernel(DeviceLoad load, InputMaker maker, const double* points) {
  const Part part = load.parts[blockIdx.x];
  const int parameters = maker.given + maker.axis_count;
  const std::int64_t first_point = part.first / maker.starts;
  // The starts are fewer than 2^31, so this and a row fit 32 bits, which divide much faster.
  const auto first_start = static_cast<std::uint32_t>(part.first % maker.starts);
  const auto starts = static_cast<std::uint32_t>(maker.starts);
  for (int row = threadIdx.x; row < part.size; row += kThreads) {
    const std::uint32_t point = (first_start + row) / starts;
    double* inputs = load.inputs + std::size_t{1} * (part.first_row + row) * load.input_count;
    for (int k = 0; k < maker.given; ++k)
      inputs[k] = points[std::size_t{1} * (part.first_point + point) * maker.given + k];
    for (int k = 0; k < maker.axis_count; ++k) {
      const GridAxis axis = maker.axes[k];
      inputs[k] = grid_value_from_doubles(
          axis, (maker.first_grid_point + first_point + point) / axis.period % axis.count);
    }
    for (int k = 0; k < maker.sequence.size; ++k)
      inputs[parameters + k] = start_input(maker.sequence, (first_start + row) % starts, k);
  }
}

struct Range {
  double low;
  double high;
};

struct Hull {
  __device__ Range operator()(Range a, Range b) const {
    return {fmin(a.low, b.low), fmax(a.high, b.high)};
  }
};

__global__ void __launch_bounds__(kThreads)
    order_kernel(DeviceLoad load, int first_ticket, WaitingRing ring, std::int64_t first) {
  using Reduce = cub::BlockReduce<Range, kThreads>;
  using Sort = cub::BlockRadixSort<unsigned, kThreads, kRowsPerThread>;
  __shared__ Reduce::TempStorage reducing;
  __shared__ Sort::TempStorage sorting;
  __shared__ Range range;

  const int first_row = blockIdx.x * kLargestPart;
  const int size = min(kLargestPart, load.size - first_row);
  const int width = load.input_count;
  const double* inputs = load.inputs + std::size_t{1} * first_row * width;
  const auto row_at = [](int item) { return item * kThreads + static_cast<int>(threadIdx.x); };
  // A word has a row's key, and above that the row. Those past the end sort last, by one more
  // bit.
  constexpr int kSortedBits = kMortonKeyBits + 1;
  unsigned words[kRowsPerThread];
#pragma unroll
  for (int item = 0; item < kRowsPerThread; ++item)
    words[item] = row_at(item) << kSortedBits | (row_at(item) >= size) << kMortonKeyBits;

  if (gains_from_order(size, width)) {
    const int bits = kMortonKeyBits / width;
    for (int k = 0; k < width; ++k) {
      Range own{kInfinity, -kInfinity};
      for (int row = threadIdx.x; row < size; row += kThreads)
        own = Hull()(own, {inputs[row * width + k], inputs[row * width + k]});
      own = Reduce(reducing).Reduce(own, Hull());
      if (threadIdx.x == 0) range = own;
      __syncthreads();
      const MortonCells cells(range.low, range.high, bits);
#pragma unroll
      for (int item = 0; item < kRowsPerThread; ++item) {
        if (row_at(item) >= size) continue;
        const unsigned cell = cells.of(inputs[row_at(item) * width + k]);
        for (int bit = 0; bit < bits; ++bit) words[item] |= (cell >> bit & 1U) << (bit * width + k);
      }
      __syncthreads();
    }
    Sort(sorting).SortBlockedToStriped(words, 0, kSortedBits);
  }
  const std::int64_t first_place = (first + first_row) % ring.size;
#pragma unroll
  for (int item = 0; item < kRowsPerThread; ++item) {
    if (row_at(item) >= size) continue;
    const std::int64_t place = first_place + row_at(item);
    ring.tickets[place < ring.size ? place : place - ring.size] =
        first_ticket + first_row + static_cast<int>(words[item] >> kSortedBits);
  }
}

// The first row with each hash leads, and takes in the later ones that are the same as it. A row
// that only shares its hash is kept too, so a collision costs nothing but a row.
__global__ void __launch_bounds__(kThreads)
    merge_kernel(DeviceLoad load, ResultLayout layout, Detail detail, std::int64_t starts,
                 MergedResults merged) {
  constexpr int kHashBits = 12;
  using Scan = cub::BlockScan<int, kThreads>;
  __shared__ Scan::TempStorage scanning;
  __shared__ int leaders[1 << kHashBits];
  __shared__ int counts[kLargestPart];
  __shared__ int first_kept;

  Part& part = load.parts[blockIdx.x];
  const int size = part.size;
  const Outcomes outcomes(layout, detail);
  const double* results = load.results + std::size_t{1} * part.first_row * layout.size;
  const auto result = [&](int row) { return results + std::size_t{1} * row * layout.size; };
  const auto first_start = static_cast<std::uint32_t>(part.first % starts);
  const auto search = [&](int row) {
    return detail == Detail::minima ? (first_start + row) / static_cast<std::uint32_t>(starts) : 0;
  };
  const auto leader = [&](int row) -> int& {
    constexpr int kWordBits = 64;
    return leaders[outcomes.hash(result(row), search(row)) >> (kWordBits - kHashBits)];
  };

  for (int k = threadIdx.x; k < 1 << kHashBits; k += kThreads) leaders[k] = size;
  for (int row = threadIdx.x; row < size; row += kThreads) counts[row] = 0;
  __syncthreads();
  for (int row = threadIdx.x; row < size; row += kThreads) {
    if (outcomes.can_merge(result(row))) atomicMin(&leader(row), row);
  }
  __syncthreads();
  for (int row = threadIdx.x; row < size; row += kThreads) {
    const int other = outcomes.can_merge(result(row)) ? leader(row) : row;
    const bool joins =
        search(other) == search(row) && outcomes.are_same(result(other), result(row));
    atomicAdd(&counts[joins ? other : row], 1);
  }
  __syncthreads();

  // Here each thread has consecutive rows, so that those that are kept stay in order.
  const int begin = threadIdx.x * kRowsPerThread;
  const int end = min(begin + kRowsPerThread, size);
  int own = 0;
  for (int row = begin; row < end; ++row) own += counts[row] > 0 ? 1 : 0;
  int before = 0;
  int kept = 0;
  Scan(scanning).ExclusiveSum(own, before, kept);
  if (threadIdx.x == 0) {
    part.first_kept = first_kept = atomicAdd(merged.count, kept);
    part.kept = kept;
  }
  __syncthreads();
  std::size_t place = first_kept + before;
  for (int row = begin; row < end; ++row) {
    if (counts[row] == 0) continue;
    for (int k = 0; k < layout.size; ++k) merged.results[place * layout.size + k] = result(row)[k];
    merged.kept[place++] = {row, counts[row]};
  }
}

}  // namespace

cudaError_t make_inputs(const DeviceLoad& load, const InputMaker& maker, const double* points,
                        cudaStream_t stream) {
  make_inputs_kernel<<<load.part_count, kThreads, 0, stream>>>(load, maker, points);
  return cudaGetLastError();
}

cudaError_t enlist_in_order(const DeviceLoad& load, int first_ticket, WaitingRing ring,
                            std::int64_t first, cudaStream_t stream) {
  order_kernel<<<(load.size - 1) / kLargestPart + 1, kThreads, 0, stream>>>(load, first_ticket,
                                                                            ring, first);
  return cudaGetLastError();
}

cudaError_t merge_results(const DeviceLoad& load, const ResultLayout& layout, Detail detail,
                          std::int64_t starts, MergedResults merged, cudaStream_t stream) {
  merge_kernel<<<load.part_count, kThreads, 0, stream>>>(load, layout, detail, starts, merged);
  return cudaGetLastError();
}

cudaError_t preload_load_kernels() {
  cudaFuncAttributes attributes{};
  cudaError_t error = cudaFuncGetAttributes(&attributes, make_inputs_kernel);
  if (error == cudaSuccess) error = cudaFuncGetAttributes(&attributes, order_kernel);
  return error == cudaSuccess ? cudaFuncGetAttributes(&attributes, merge_kernel) : error;
}

int oldest_architecture() {
  constexpr int kAscending[] = {__CUDA_ARCH_LIST__};
  constexpr int kScale = 10;  // nvcc writes 750
  return kAscending[0] / kScale;
}

}  // namespace gradproj::kernels
