// Lets finished instances out of the pool and new ones in, without the host having to look. CUB
// compacts, because its count can stay on the device; Thrust refills.
#include <thrust/execution_policy.h>
#include <thrust/for_each.h>
#include <thrust/iterator/counting_iterator.h>
#include <thrust/system_error.h>

#include <cub/device/device_select.cuh>

#include "kernels/cuda/pool_slot.cuh"

namespace gradproj::kernels {
namespace {

struct IsVacant {
  DevicePool pool;

  __device__ bool operator()(int index) const {
    const Slot<double> slot = slot_at(pool, index);
    return slot.in(Phase::finished) || slot.in(Phase::empty);
  }
};

struct Refill {
  DevicePool pool;
  Turnstile gate;

  // The vacant slot of rank k gets the k-th ticket that is waiting.
  __device__ void operator()(int rank) const {
    const std::int64_t admitted = *gate.admitted;
    const int vacancies = *gate.vacant_count;
    if (rank == 0) {
      *gate.admitted_after =
          admitted + vacancies < gate.available ? admitted + vacancies : gate.available;
    }
    if (rank >= vacancies) return;

    const int index = gate.vacant[rank];
    const Problem& problem = pool.problem;
    const Slot<double> slot = slot_at(pool, index);
    if (slot.in(Phase::finished)) {
      const std::size_t position = atomicAdd(gate.record_count, 1);
      double* record = gate.records + position * (1 + problem.result_count);
      record[0] = static_cast<double>(gate.ticket_of_slot[index]);
      for (int k = 0; k < problem.result_count; ++k) record[1 + k] = slot[V::result][k];
      slot.move_to(true, Phase::empty);
    }

    const std::int64_t ticket = admitted + rank;
    if (ticket >= gate.available) return;
    const double* inputs = gate.inputs + ticket % gate.ring_size * problem.input_count;
    for (int k = 0; k < problem.input_count; ++k) slot[V::input][k] = inputs[k];
    gate.ticket_of_slot[index] = ticket;
    slot.move_to(true, Phase::fresh);
  }
};

cudaError_t select_vacant(const DevicePool& pool, const Turnstile& gate, std::size_t& scratch_bytes,
                          cudaStream_t stream) {
  return cub::DeviceSelect::If(gate.scratch, scratch_bytes, thrust::counting_iterator<int>(0),
                               gate.vacant, gate.vacant_count, pool.slots, IsVacant{pool}, stream);
}

}  // namespace

cudaError_t turnstile_scratch_bytes(const DevicePool& pool, std::size_t& bytes) {
  return select_vacant(pool, Turnstile{}, bytes, nullptr);
}

cudaError_t exchange_instances(const DevicePool& pool, const Turnstile& turnstile,
                               cudaStream_t stream) {
  std::size_t scratch_bytes = turnstile.scratch_bytes;
  const cudaError_t error = select_vacant(pool, turnstile, scratch_bytes, stream);
  if (error != cudaSuccess) return error;
  try {
    thrust::for_each_n(thrust::cuda::par_nosync.on(stream), thrust::counting_iterator<int>(0),
                       pool.slots, Refill{pool, turnstile});
  } catch (const thrust::system_error& failure) {
    return static_cast<cudaError_t>(failure.code().value());
  }
  return cudaGetLastError();
}

}  // namespace gradproj::kernels
