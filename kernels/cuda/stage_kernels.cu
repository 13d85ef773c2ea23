// Each stage is a kernel over the pool, with one thread for each slot.
#include "kernels/cuda/pool_slot.cuh"
#include "kernels/methods/list.hpp"

namespace gradproj::kernels {
namespace {

// Small blocks, since shared memory is handed out by the block.
constexpr int kBlockSize = 64;
// Left to itself, ptxas spills a few registers to fit one more block on a multiprocessor.
constexpr int kLeastBlocks = 4;
// What a block may have on every device without asking: 48 KiB.
constexpr int kOnChipRows = 48 * 1024 / (kBlockSize * sizeof(double));

// This thread's column of `rows` rows of shared memory, tiled as the pool is.
__device__ Vec<double> on_chip(int rows) {
  extern __shared__ double shared[];
  return {shared + threadIdx.x / kTileWidth * rows * kTileWidth + threadIdx.x % kTileWidth};
}

struct SharedRows {
  static constexpr Phase kPhase = Phase::trial;
  __device__ static void run(const Slot<double>& slot, bool /*active*/) {
    multiply_shared_rows(slot);
  }
};

template <class Stage>
__global__ void __launch_bounds__(kBlockSize, kLeastBlocks)
    stage_kernel(const __grid_constant__ DevicePool pool, int chip_rows) {
  const int index = blockIdx.x * kBlockSize + threadIdx.x;
  if (index >= pool.slots) return;
  Slot<double> slot = slot_at(pool, index);
  if (chip_rows > 0) slot.scratch = on_chip(chip_rows);
  if (slot.in(Stage::kPhase)) Stage::run(slot, true);
}

// Values and derivatives in one kernel, so that the registers between them never leave the chip.
// The derivatives at a rejected point are wasted, but the rest of the warp needs its own anyway.
__global__ void __launch_bounds__(kBlockSize, kLeastBlocks)
    evaluate_kernel(const __grid_constant__ DevicePool pool, int chip_rows) {
  const int index = blockIdx.x * kBlockSize + threadIdx.x;
  if (index >= pool.slots) return;
  Slot<double> slot = slot_at(pool, index);
  if (chip_rows > 0) slot.registers = on_chip(chip_rows).from(chip_rows);
  if (slot.in(Phase::trial)) run_tape(slot, Segment::values, Segment::hessian);
}

cudaError_t launch(void (*kernel)(DevicePool, int), const DevicePool& pool, int wanted_rows,
                   cudaStream_t stream) {
  const int chip_rows = wanted_rows <= kOnChipRows ? wanted_rows : 0;
  const int blocks = (pool.slots + kBlockSize - 1) / kBlockSize;
  kernel<<<blocks, kBlockSize, sizeof(double) * kBlockSize * chip_rows, stream>>>(pool, chip_rows);
  return cudaGetLastError();
}

template <class... Stage>
cudaError_t launch_stages(const DevicePool& pool, cudaStream_t stream, Stages<Stage...> /*list*/) {
  cudaError_t error = cudaSuccess;
  const int work_rows = kWorkVectors * pool.problem.n;
  (void)(((error = launch(stage_kernel<Stage>, pool, work_rows, stream)) == cudaSuccess) && ...);
  return error;
}

template <class Method>
cudaError_t launch_round(const DevicePool& pool, cudaStream_t stream) {
  cudaError_t error = launch(evaluate_kernel, pool, pool.problem.register_count, stream);
  if (error == cudaSuccess) error = launch_stages(pool, stream, typename Method::Search());
  if (error == cudaSuccess) error = launch_stages(pool, stream, typename Method::Advance());
  if (error == cudaSuccess && (pool.problem.classify || pool.problem.sensitivity_count > 0)) {
    error = launch_stages(pool, stream, Stages<Inspect>());
  }
  return error;
}

template <class... Method>
cudaError_t launch_listed(const DevicePool& pool, int method, cudaStream_t stream,
                          MethodList<Method...> /*list*/) {
  constexpr cudaError_t (*kRounds[])(const DevicePool&, cudaStream_t) = {launch_round<Method>...};
  return kRounds[method](pool, stream);
}

}  // namespace

cudaError_t launch_start(const DevicePool& pool, cudaStream_t stream) {
  return launch(stage_kernel<Start>, pool, 0, stream);
}

cudaError_t launch_shared_rows(const DevicePool& pool, cudaStream_t stream) {
  return launch(stage_kernel<SharedRows>, pool, 0, stream);
}

cudaError_t launch_method(const DevicePool& pool, int method, cudaStream_t stream) {
  return launch_listed(pool, method, stream, Routines());
}

}  // namespace gradproj::kernels
