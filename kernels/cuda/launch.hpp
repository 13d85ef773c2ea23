// The kernels of the cuda back end, as the host sees them. Each call queues work on a stream and
// returns at once; a failure shows in the result, or in a later call to the runtime.
#pragma once

#include <cuda_runtime_api.h>

#include <cstdint>

#include "kernels/slot/problem.hpp"

namespace gradproj::kernels {

// `slots` slots in tiles, each tile value[row][slot]. The problem points to device memory.
struct DevicePool {
  Problem problem;
  double* memory;
  int slots;
  // Then a tile is one slot, not kTileWidth, and each instruction's `run` counts those from it on
  // that can be computed at once. Only the default method can have a warp.
  bool warp_per_slot;
  const void* emitted_tape;  // a kernel that takes the place of the stage Evaluate, or null
};

// Instances are known by tickets, which count those sent to the device.
struct RefillQueue {
  const double* inputs;  // a ring: ticket t is at [t % ring_size][input]
  std::int64_t ring_size;
  std::int64_t available;        // tickets below this are in the ring
  const std::int64_t* admitted;  // tickets taken before this round
  std::int64_t* admitted_after;
  std::int64_t* ticket_of_slot;

  double* records;  // a ticket, then its result, for each instance that has finished
  int* record_count;

  int* sat_out;  // for each tile, the rounds that its vacant slots have waited
  int* vacant;   // the slots that are finished or empty, compacted
  int* vacant_count;
  void* scratch;
  std::size_t scratch_bytes;
};

// For a pool of up to this many slots.
cudaError_t refill_scratch_bytes(int slots, std::size_t& bytes);

// Moves the results of the finished slots to the records, and refills all vacant slots.
cudaError_t exchange_instances(const DevicePool& pool, const RefillQueue& queue,
                               cudaStream_t stream);

// The parts of one round, in order. The host may put a cuBLAS product in place of the second.
cudaError_t launch_start(const DevicePool& pool, cudaStream_t stream);
cudaError_t launch_constant_rows(const DevicePool& pool, cudaStream_t stream);
cudaError_t launch_method(const DevicePool& pool, int method, cudaStream_t stream);

}  // namespace gradproj::kernels
