// Each stage is a kernel over the pool. The lane is a double for a thread to each slot, or a
// WarpLane for a warp.
#pragma once

#include <algorithm>
#include <type_traits>

#include "kernels/cuda/launch.hpp"
#include "kernels/round.hpp"
#include "kernels/stages/block_pivot.hpp"

namespace gradproj::kernels {

// Small blocks, since shared memory is handed out by the block.
inline constexpr int kBlockSize = 64;
// Left to itself, ptxas spills a few registers to fit one more block on a multiprocessor.
inline constexpr int kLeastBlocks = 4;
// Past this size, block pivoting does not fit the 255 registers of a thread.
inline constexpr int kLargestSizeInRegisters = 8;

// A warp has one tile of the pool.
template <class Lane>
inline constexpr int kSlotsPerTile = std::is_same_v<Lane, double> ? kTileWidth : 1;

// Where this thread's slot starts, among the tiles of `rows` rows from the warp `first` on.
template <class Lane>
__device__ Lane* own_column(double* tiles, std::size_t rows, int first) {
  const std::size_t tile = first + threadIdx.x / kTileWidth;
  return reinterpret_cast<Lane*>(tiles) + tile * rows * kSlotsPerTile<Lane> +
         threadIdx.x % kSlotsPerTile<Lane>;
}

// Values and derivatives in one kernel, so that the registers between them never leave the chip.
// The derivatives at a rejected point are wasted, but the rest of the warp needs its own anyway.
struct Evaluate {
  static constexpr Phase kPhase = Phase::trial;
  template <class Lane>
  __device__ static void run(const Slot<Lane>& slot, bool /*active*/) {
    run_tape(slot, Segment::values, Segment::hessian);
    mend_derivatives(slot);
  }
};

struct SharedRows {
  static constexpr Phase kPhase = Phase::trial;
  template <class Lane>
  __device__ static void run(const Slot<Lane>& slot, bool /*active*/) {
    multiply_shared_rows(slot);
  }
};

// These keep the tape's registers on chip, and the other stages their work vectors.
template <class Stage>
inline constexpr bool kRunsTape = std::is_same_v<Stage, Evaluate> || std::is_same_v<Stage, Start>;

template <class Lane, class Stage>
__global__ void __launch_bounds__(kBlockSize, kLeastBlocks)
    stage_kernel(const __grid_constant__ DevicePool pool, int chip_rows) {
  extern __shared__ double shared[];
  const unsigned thread = blockIdx.x * kBlockSize + threadIdx.x;
  if (thread / (kTileWidth / kSlotsPerTile<Lane>) >= pool.slots) return;
  const std::size_t rows = pool.problem.register_count + pool.problem.row_count;
  Slot<Lane> slot(pool.problem,
                  own_column<Lane>(pool.memory, rows, blockIdx.x * (kBlockSize / kTileWidth)));
  if (chip_rows > 0) {
    const Vec<Lane> on_chip{own_column<Lane>(shared, chip_rows, 0)};
    if constexpr (kRunsTape<Stage>) {
      slot.chip_registers = on_chip.from(chip_rows);
      slot.chip_register_count = chip_rows;
    } else {
      slot.scratch = on_chip;
    }
  }
  if (slot.in(Stage::kPhase)) Stage::run(slot, true);
}

template <class Lane, class Stage>
cudaError_t launch_stage(const DevicePool& pool, cudaStream_t stream) {
  const Problem& problem = pool.problem;
  if (!serves<Stage>(problem)) return cudaSuccess;
  if constexpr (std::is_same_v<Stage, BlockPivot>) {
    constexpr int kLargest = std::is_same_v<Lane, double> ? kLargestSizeInRegisters : 0;
    return with_block_pivot<kLargest>(
        problem, [&](auto stage) { return launch_stage<Lane, decltype(stage)>(pool, stream); });
  } else {
    // What a block may have on every device without asking.
    constexpr std::size_t kSharedBytes = 48 * 1024;
    constexpr int kSlots = kBlockSize / kTileWidth * kSlotsPerTile<Lane>;
    constexpr std::size_t kRowBytes = sizeof(double) * kSlots;
    constexpr int kMostRows = kSharedBytes / kRowBytes;
    const int work_rows = kWorkVectors * problem.n;
    const int chip_rows = kRunsTape<Stage> ? std::min(problem.round_register_count, kMostRows)
                          : work_rows <= kMostRows ? work_rows
                                                   : 0;
    stage_kernel<Lane, Stage>
        <<<(pool.slots + kSlots - 1) / kSlots, kBlockSize, kRowBytes * chip_rows, stream>>>(
            pool, chip_rows);
    return cudaGetLastError();
  }
}

template <class Lane, class... Stage>
cudaError_t launch_stages(const DevicePool& pool, cudaStream_t stream, Stages<Stage...> /*list*/) {
  cudaError_t error = cudaSuccess;
  (void)(((error = launch_stage<Lane, Stage>(pool, stream)) == cudaSuccess) && ...);
  return error;
}

template <class Lane, class Method>
cudaError_t launch_round(const DevicePool& pool, cudaStream_t stream) {
  cudaError_t error = launch_stage<Lane, Evaluate>(pool, stream);
  if (error == cudaSuccess) error = launch_stages<Lane>(pool, stream, typename Method::Search());
  if (error == cudaSuccess) error = launch_stages<Lane>(pool, stream, typename Method::Advance());
  if (error == cudaSuccess) error = launch_stage<Lane, Inspect>(pool, stream);
  return error;
}

}  // namespace gradproj::kernels
