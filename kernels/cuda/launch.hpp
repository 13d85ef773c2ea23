// The kernels of the cuda back end, as the host sees them. Each call queues work on a stream and
// returns at once; a failure shows in the result, or in a later call to the runtime.
#pragma once

#include <cuda_runtime_api.h>

#include <cstdint>

#include "kernels/cuda/loads.hpp"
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

// A device holds several loads at once, each in a bay of its own.
inline constexpr int kMostBays = 6;

// The rows of all the bays, `capacity` for each. An instance that is to go through the pool has a
// ticket: its row or, behind emitted code, that of its record among the handovers.
struct BayRows {
  int capacity;
  const double* inputs;
  const double* handovers;  // the instance's row within its bay, then its kernels::Handover
  double* results;
};

// Counts that only ever grow, so that the host can read them late.
struct PoolProgress {
  unsigned long long admitted;   // entries of the ring
  unsigned finished[kMostBays];  // instances that have left the pool, modulo 2^32
};

struct RefillQueue {
  BayRows rows;
  WaitingRing waiting;
  std::int64_t available;  // entries below this are in the ring
  PoolProgress* progress;
  int* ticket_of_slot;
  int* sat_out;  // for each tile of each block, the rounds that its vacant slots have waited
};

inline constexpr int kRefillBlockSize = 256;

// Moves the results of the finished slots to their rows, and refills all vacant slots.
cudaError_t exchange_instances(const DevicePool& pool, const RefillQueue& queue,
                               cudaStream_t stream);

// Puts the tickets of a bay's first `count` handovers in the ring, from entry `first` on.
cudaError_t enlist_handovers(const BayRows& rows, int bay, int count, WaitingRing ring,
                             std::int64_t first, cudaStream_t stream);

// These leave instances to the cores, with the status kUnsolved: those of a bay that are in the
// pool, or its first `count` handovers.
cudaError_t evict_bay(const DevicePool& pool, const RefillQueue& queue, int bay,
                      cudaStream_t stream);
cudaError_t decline_handovers(const Problem& problem, const BayRows& rows, int bay, int count,
                              cudaStream_t stream);

// The parts of one round, in order. The host may put a cuBLAS product in place of the second.
cudaError_t launch_start(const DevicePool& pool, cudaStream_t stream);
cudaError_t launch_constant_rows(const DevicePool& pool, cudaStream_t stream);
cudaError_t launch_method(const DevicePool& pool, int method, cudaStream_t stream);

}  // namespace gradproj::kernels
