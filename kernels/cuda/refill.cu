// Lets finished instances out of the pool and new ones in, without the host having to look.
#include <thrust/execution_policy.h>
#include <thrust/for_each.h>
#include <thrust/iterator/counting_iterator.h>
#include <thrust/system_error.h>

#include <cub/block/block_scan.cuh>

#include "kernels/core/handover.hpp"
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

// What lies behind a ticket.
struct TicketView {
  const Problem& problem;
  const BayRows& rows;
  int ticket;

  __device__ int bay() const { return ticket / rows.capacity; }
  __device__ bool is_handed_over() const { return problem.path == CompiledPath::emitted; }
  __device__ const double* record() const {
    return rows.handovers + std::size_t{1} * ticket * (1 + handover_size(problem));
  }
  __device__ std::size_t row() const {
    return is_handed_over() ? bay() * rows.capacity + static_cast<int>(record()[0]) : ticket;
  }
  __device__ double* result() const { return rows.results + row() * problem.result.size; }
  __device__ void leave_unsolved() const {
    result()[static_cast<int>(ResultField::status)] = kUnsolved;
  }

  __device__ void load(const SlotView& slot) const {
    const double* inputs = rows.inputs + row() * problem.input_count;
    for (int k = 0; k < problem.input_count; ++k) slot.input(k) = inputs[k];
    for (int k = problem.input_count; k < loaded_count(problem); ++k)
      slot.input(k) = record()[1 + k - problem.input_count];
  }

  // A point that was only to be inspected keeps the result that it has.
  __device__ void unload(const SlotView& slot) const {
    const ResultLayout& at = problem.result;
    const bool solved = is_handed_over() && record()[1] == code(Course::solved);
    double* to = result();
    for (int k = solved ? at.sensitivities : 0; k < (solved ? at.compiled : at.size); ++k)
      to[k] = slot.result(k);
  }
};

// The whole pool adds to a few counters, so the threads of a warp first add up among themselves.
__device__ void count_finished(PoolProgress& progress, int bay) {
  const unsigned peers = __match_any_sync(__activemask(), bay);
  if (static_cast<int>(threadIdx.x % kTileWidth) == __ffs(peers) - 1)
    atomicAdd(&progress.finished[bay], __popc(peers));
}

// As on the CPU (kernels/cpu/rounds.hpp), finished slots wait for the rest of their warp, until the
// rounds that they have sat out add up to the cost of starting new instances out of step. The whole
// warp must call this.
__device__ bool is_tile_due(bool vacant, int& sat_out) {
  constexpr int kPatience = 3 * kTileWidth;
  const int waiting = __popc(__ballot_sync(~0U, vacant));
  int total = 0;
  if (threadIdx.x % kTileWidth == 0) {
    total = sat_out + waiting;
    sat_out = total = waiting == kTileWidth || total > kPatience ? 0 : total;
  }
  return __shfl_sync(~0U, total, 0) == 0;
}

// A block counts its vacant slots and takes that many entries of the ring, so neighbouring slots
// get neighbouring instances. It is one launch, since a round is bound by its launches.
__global__ void __launch_bounds__(kRefillBlockSize)
    refill_kernel(const __grid_constant__ DevicePool pool,
                  const __grid_constant__ RefillQueue queue) {
  using Scan = cub::BlockScan<int, kRefillBlockSize>;
  __shared__ Scan::TempStorage scanning;
  __shared__ std::int64_t first_entry;

  const SlotView slot{pool, static_cast<int>(blockIdx.x * kRefillBlockSize + threadIdx.x)};
  const bool exists = slot.index < pool.slots;
  const bool vacant = !exists || slot.is_vacant();
  const bool is_due =
      pool.warp_per_slot || is_tile_due(vacant, queue.sat_out[slot.index / kTileWidth]);
  const bool takes = exists && vacant && is_due;
  int rank = 0;
  int vacancies = 0;
  Scan(scanning).ExclusiveSum(takes ? 1 : 0, rank, vacancies);
  if (vacancies == 0) return;
  if (threadIdx.x == 0) {
    // Whichever block overshoots last puts the count back.
    unsigned long long* admitted = &queue.progress->admitted;
    first_entry = atomicAdd(admitted, vacancies);
    if (first_entry + vacancies > queue.available) atomicMin(admitted, queue.available);
  }
  __syncthreads();
  if (!takes) return;

  int& ticket = queue.ticket_of_slot[slot.index];
  if (slot.phase() == code(Phase::finished)) {
    const TicketView leaving{pool.problem, queue.rows, ticket};
    leaving.unload(slot);
    count_finished(*queue.progress, leaving.bay());
    slot.phase() = code(Phase::empty);
  }
  if (first_entry + rank >= queue.available) return;
  ticket = queue.waiting.tickets[(first_entry + rank) % queue.waiting.size];
  TicketView{pool.problem, queue.rows, ticket}.load(slot);
  slot.phase() = code(Phase::fresh);
}

struct Evict {
  DevicePool pool;
  RefillQueue queue;
  int bay;

  __device__ void operator()(int index) const {
    const SlotView slot{pool, index};
    if (slot.phase() == code(Phase::empty)) return;
    const TicketView leaving{pool.problem, queue.rows, queue.ticket_of_slot[index]};
    if (leaving.bay() != bay) return;
    if (slot.phase() == code(Phase::finished)) {
      leaving.unload(slot);
    } else {
      leaving.leave_unsolved();
    }
    count_finished(*queue.progress, bay);
    // The stages expect a slot that is new or has finished, and not one that was broken off.
    static_assert(Phase::empty == Phase{0});
    for (int k = -pool.problem.register_count; k < pool.problem.row_count; ++k) slot.row(k) = 0;
  }
};

struct EnlistHandover {
  int first_ticket;
  WaitingRing ring;
  std::int64_t first;

  __device__ void operator()(int k) const {
    ring.tickets[(first + k) % ring.size] = first_ticket + k;
  }
};

struct DeclineHandover {
  Problem problem;
  BayRows rows;
  int first_ticket;

  __device__ void operator()(int k) const {
    TicketView{problem, rows, first_ticket + k}.leave_unsolved();
  }
};

template <class Work>
struct Below {
  Work work;
  int count;

  __device__ void operator()(int k) const {
    if (k < count) work(k);
  }
};

// It launches even for a count of 0, which is how the kernel gets loaded ahead of its use.
template <class Work>
cudaError_t for_each_below(int count, const Work& work, cudaStream_t stream) {
  try {
    thrust::for_each_n(thrust::cuda::par_nosync.on(stream), thrust::counting_iterator<int>(0),
                       std::max(count, 1), Below<Work>{work, count});
  } catch (const thrust::system_error& failure) {
    return static_cast<cudaError_t>(failure.code().value());
  }
  return cudaSuccess;
}

}  // namespace

cudaError_t exchange_instances(const DevicePool& pool, const RefillQueue& queue,
                               cudaStream_t stream) {
  void* arguments[] = {const_cast<DevicePool*>(&pool), const_cast<RefillQueue*>(&queue)};
  return cudaLaunchKernel(refill_kernel, (pool.slots - 1) / kRefillBlockSize + 1, kRefillBlockSize,
                          arguments, 0, stream);
}

cudaError_t enlist_handovers(const BayRows& rows, int bay, int count, WaitingRing ring,
                             std::int64_t first, cudaStream_t stream) {
  return for_each_below(count, EnlistHandover{bay * rows.capacity, ring, first}, stream);
}

cudaError_t evict_bay(const DevicePool& pool, const RefillQueue& queue, int bay,
                      cudaStream_t stream) {
  return for_each_below(pool.slots, Evict{pool, queue, bay}, stream);
}

cudaError_t decline_handovers(const Problem& problem, const BayRows& rows, int bay, int count,
                              cudaStream_t stream) {
  return for_each_below(count, DeclineHandover{problem, rows, bay * rows.capacity}, stream);
}

}  // namespace gradproj::kernels
