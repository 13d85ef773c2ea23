// Lets finished instances out of the pool and new ones in, without the host having to look. CUB
// compacts, because its count can stay on the device; Thrust refills.
#include <thrust/execution_policy.h>
#include <thrust/for_each.h>
#include <thrust/iterator/counting_iterator.h>
#include <thrust/system_error.h>

#include <cub/device/device_select.cuh>

#include "kernels/cuda/launch.hpp"
#include "kernels/slot/phase.hpp"

namespace gradproj::kernels {
namespace {

// The rows of a slot that instances pass through, in either layout.
struct SlotView {
  const DevicePool& pool;
  int index;

  __device__ double& row(int which) const {
    const int width = pool.warp_per_slot ? 1 : kTileWidth;
    const std::size_t rows = slot_rows(pool.problem);
    return pool.memory[(index / width * rows + pool.problem.register_count + which) * width +
                       index % width];
  }
  __device__ double& input(int k) const { return row(loaded_row(pool.problem, k)); }
  __device__ double result(int k) const { return row(pool.problem.layout.result + k); }
  __device__ double& phase() const { return row(kPhaseRow); }
  __device__ bool is_vacant() const {
    return phase() == code(Phase::finished) || phase() == code(Phase::empty);
  }
};

// As on the CPU (kernels/cpu/rounds.hpp), finished slots wait for the rest of their warp, until the
// rounds that they have sat out add up to the cost of starting new instances out of step. Leaves 0
// for a tile that is due.
__global__ void count_waiting_kernel(const __grid_constant__ DevicePool pool, int* sat_out) {
  constexpr int kPatience = 3 * kTileWidth;
  const int index = blockIdx.x * blockDim.x + threadIdx.x;
  const bool vacant = index >= pool.slots || SlotView{pool, index}.is_vacant();
  const int waiting = __popc(__ballot_sync(~0U, vacant));
  if (index % kTileWidth != 0 || index >= pool.slots) return;
  const int total = sat_out[index / kTileWidth] + waiting;
  sat_out[index / kTileWidth] = waiting == kTileWidth || total > kPatience ? 0 : total;
}

struct IsVacant {
  DevicePool pool;
  const int* sat_out;

  __device__ bool operator()(int index) const {
    return sat_out[index / kTileWidth] == 0 && SlotView{pool, index}.is_vacant();
  }
};

struct Refill {
  DevicePool pool;
  RefillQueue queue;

  // The vacant slot of rank k gets the k-th ticket that is waiting.
  __device__ void operator()(int rank) const {
    const std::int64_t admitted = *queue.admitted;
    const int vacancies = *queue.vacant_count;
    if (rank == 0) {
      *queue.admitted_after =
          admitted + vacancies < queue.available ? admitted + vacancies : queue.available;
    }
    if (rank >= vacancies) return;

    const int index = queue.vacant[rank];
    const Problem& problem = pool.problem;
    const SlotView slot{pool, index};
    if (slot.phase() == code(Phase::finished)) {
      const std::size_t position = atomicAdd(queue.record_count, 1);
      double* record = queue.records + position * (1 + problem.result.size);
      record[0] = static_cast<double>(queue.ticket_of_slot[index]);
      for (int k = 0; k < problem.result.size; ++k) record[1 + k] = slot.result(k);
      slot.phase() = code(Phase::empty);
    }

    const std::int64_t ticket = admitted + rank;
    if (ticket >= queue.available) return;
    const double* inputs = queue.inputs + ticket % queue.ring_size * loaded_count(problem);
    for (int k = 0; k < loaded_count(problem); ++k) slot.input(k) = inputs[k];
    queue.ticket_of_slot[index] = ticket;
    slot.phase() = code(Phase::fresh);
  }
};

cudaError_t select_vacant(const DevicePool& pool, const RefillQueue& queue,
                          std::size_t& scratch_bytes, cudaStream_t stream) {
  return cub::DeviceSelect::If(queue.scratch, scratch_bytes, thrust::counting_iterator<int>(0),
                               queue.vacant, queue.vacant_count, pool.slots,
                               IsVacant{pool, queue.sat_out}, stream);
}

}  // namespace

cudaError_t refill_scratch_bytes(int slots, std::size_t& bytes) {
  DevicePool pool{};
  pool.slots = slots;
  return select_vacant(pool, RefillQueue{}, bytes, nullptr);
}

cudaError_t exchange_instances(const DevicePool& pool, const RefillQueue& queue,
                               cudaStream_t stream) {
  constexpr int kBlockSize = 256;
  if (!pool.warp_per_slot) {
    count_waiting_kernel<<<(pool.slots + kBlockSize - 1) / kBlockSize, kBlockSize, 0, stream>>>(
        pool, queue.sat_out);
  }
  std::size_t scratch_bytes = queue.scratch_bytes;
  cudaError_t error = cudaGetLastError();
  if (error == cudaSuccess) error = select_vacant(pool, queue, scratch_bytes, stream);
  if (error != cudaSuccess) return error;
  try {
    thrust::for_each_n(thrust::cuda::par_nosync.on(stream), thrust::counting_iterator<int>(0),
                       pool.slots, Refill{pool, queue});
  } catch (const thrust::system_error& failure) {
    return static_cast<cudaError_t>(failure.code().value());
  }
  return cudaGetLastError();
}

}  // namespace gradproj::kernels
