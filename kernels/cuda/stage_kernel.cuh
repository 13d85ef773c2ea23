// Each stage is a kernel over the pool. The lane is a double for a thread to each slot, or a
// WarpLane for a warp.
#pragma once

#include <algorithm>
#include <type_traits>

#include "kernels/compiled/stages.hpp"
#include "kernels/cuda/launch.hpp"
#include "kernels/driver/inspect.hpp"
#include "kernels/driver/solve_subproblem.hpp"
#include "kernels/driver/start.hpp"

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
struct Evaluate : Stage<Point, Phase::trial> {
  template <class Lane>
  GRADPROJ_INLINE static void run(Point<Lane>& at, bool active) {
    at.model.run(Segment::values, Segment::hessian);
    repair_derivatives(at.model, active);
  }
};

// What is left of that after emitted code.
struct RepairDerivatives : Stage<Point, Phase::trial> {
  GRADPROJ_INLINE static bool serves(const Problem& problem) {
    return has_segment(problem, Segment::singularities);
  }

  template <class Lane>
  GRADPROJ_INLINE static void run(Point<Lane>& at, bool active) {
    repair_derivatives(at.model, active);
  }
};

struct ConstantRows : Stage<Point, Phase::trial> {
  template <class Lane>
  GRADPROJ_INLINE static void run(Point<Lane>& at, bool active) {
    multiply_constant_rows(at.model, active);
  }
};

// These keep the tape's registers on chip, and the other stages their scratch vectors.
template <class Each>
inline constexpr bool kRunsTape = std::is_same_v<Each, Evaluate> || std::is_same_v<Each, Start>;

template <class Lane, class Each>
__global__ void __launch_bounds__(kBlockSize, kLeastBlocks)
    stage_kernel(const __grid_constant__ DevicePool pool, int chip_rows) {
  extern __shared__ double shared[];
  const unsigned thread = blockIdx.x * kBlockSize + threadIdx.x;
  if (thread / (kTileWidth / kSlotsPerTile<Lane>) >= pool.slots) return;
  const int first_tile = blockIdx.x * (kBlockSize / kTileWidth);
  RowAllocator<Lane> rows(pool.problem,
                          own_column<Lane>(pool.memory, slot_rows(pool.problem), first_tile));
  if (chip_rows > 0) {
    const Vec<Lane> on_chip(own_column<Lane>(shared, chip_rows, 0));
    if constexpr (kRunsTape<Each>) {
      rows.operands =
          Operands<Lane>(rows.first_row().address(), on_chip.from(chip_rows).address(), chip_rows);
    } else {
      rows.scratch_vectors = on_chip.address();
    }
  }
  typename Each::template State<Lane> state(rows);
  if (state.instance.in(Each::kPhase)) Each::run(state, true);
}

template <class Lane, class Each>
cudaError_t launch_stage(const DevicePool& pool, cudaStream_t stream) {
  const Problem& problem = pool.problem;
  if (!Each::serves(problem)) return cudaSuccess;
  if constexpr (std::is_same_v<Each, BlockPivot>) {
    constexpr int kLargest = std::is_same_v<Lane, double> ? kLargestSizeInRegisters : 0;
    return with_block_pivot<kLargest>(
        problem, [&](auto stage) { return launch_stage<Lane, decltype(stage)>(pool, stream); });
  } else if constexpr (std::is_same_v<Each, CompiledRounds> && !std::is_same_v<Lane, double>) {
    return cudaErrorNotSupported;  // the host gives no warp to an instance on the compiled path
  } else {
    // What a block may have on every device without asking.
    constexpr std::size_t kSharedBytes = std::size_t{48} * 1024;
    constexpr int kSlots = kBlockSize / kTileWidth * kSlotsPerTile<Lane>;
    constexpr std::size_t kRowBytes = sizeof(double) * kSlots;
    constexpr int kMostRows = kSharedBytes / kRowBytes;
    const int scratch_rows = kScratchVectors * problem.n;
    int chip_rows = kRunsTape<Each>             ? std::min(problem.round_register_count, kMostRows)
                    : scratch_rows <= kMostRows ? scratch_rows
                                                : 0;
    // One call into the runtime, where <<<>>> and its check are four.
    void* arguments[] = {const_cast<DevicePool*>(&pool), &chip_rows};
    return cudaLaunchKernel(stage_kernel<Lane, Each>, (pool.slots + kSlots - 1) / kSlots,
                            kBlockSize, arguments, kRowBytes * chip_rows, stream);
  }
}

template <class Lane, class... Each>
cudaError_t launch_stages(const DevicePool& pool, cudaStream_t stream, Stages<Each...> /*list*/) {
  cudaError_t error = cudaSuccess;
  (void)(((error = launch_stage<Lane, Each>(pool, stream)) == cudaSuccess) && ...);
  return error;
}

template <class Lane>
cudaError_t launch_evaluation(DevicePool pool, cudaStream_t stream) {
  if (pool.emitted_tape == nullptr) return launch_stage<Lane, Evaluate>(pool, stream);
  void* arguments[] = {&pool.memory, &pool.slots};
  const cudaError_t error =
      cudaLaunchKernel(pool.emitted_tape, (pool.slots - 1) / kEmittedBlockSize + 1,
                       kEmittedBlockSize, arguments, 0, stream);
  return error == cudaSuccess ? launch_stage<Lane, RepairDerivatives>(pool, stream) : error;
}

template <class Lane, class Method>
cudaError_t launch_round(const DevicePool& pool, cudaStream_t stream) {
  cudaError_t error = launch_evaluation<Lane>(pool, stream);
  if (error == cudaSuccess) error = launch_stages<Lane>(pool, stream, typename Method::Search());
  if (error == cudaSuccess) error = launch_stages<Lane>(pool, stream, typename Method::Advance());
  if (error == cudaSuccess) error = launch_stage<Lane, Inspect>(pool, stream);
  return error;
}

}  // namespace gradproj::kernels
