#pragma once

#include <array>

#include "backends/cuda/bays.hpp"
#include "backends/cuda/device_problem.hpp"
#include "backends/cuda/timeline.hpp"

namespace gradproj::backends::cuda {

// The slots of one device, and the instances that wait for them. It refills itself in each round,
// and puts each result in its row. The host queues rounds in bursts, and learns only after a burst
// how many instances of each bay have finished.
class Pool {
 public:
  static constexpr int kMostBursts = 2;  // at once

  static std::size_t bytes_per_slot(const kernels::Problem& problem);

  // On the current device.
  Pool(const kernels::Problem& problem, int method, const PoolShape& shape, const Bays& bays,
       BayShape bay_shape);

  const Stream& stream() const { return stream_; }
  // Queues each kernel once with nothing to do, which makes the driver load it.
  void rehearse();

  // The bay's inputs, or its handovers, must be complete.
  void enlist_all(int bay, int count);
  void enlist_handovers(int bay, int count);

  // These are as of the last burst that has been collected.
  int unfinished(int bay) const { return static_cast<int>(enlisted_[bay] - seen_.finished[bay]); }
  bool has_admitted(int bay) const { return admitted() >= end_in_ring_[bay]; }
  bool has_admitted_all() const { return admitted() == available_; }

  // Takes out the instances of a bay that has been admitted, and leaves them unsolved.
  void evict(int bay);

  int bursts() const { return static_cast<int>(launched_ - collected_); }
  // Returns the event after which it can be collected.
  const Event& launch_burst();
  // Returns the time of its rounds.
  const Interval& collect_burst();

 private:
  struct Burst {
    Interval rounds;
    Event reported = make_event();
  };

  std::int64_t admitted() const { return static_cast<std::int64_t>(seen_.admitted); }
  kernels::RefillQueue refill_queue() const;
  void launch_rounds(int count);
  void note_enlisted(int bay, int count);

  const Bays& bays_;
  int slots_;
  Stream stream_;
  DeviceProblem device_problem_;
  DeviceArray<int> tickets_;
  kernels::WaitingRing waiting_;
  DeviceArray<kernels::PoolProgress> progress_;
  PinnedArray<kernels::PoolProgress> reports_;  // one for each burst
  DeviceArray<int> ticket_of_slot_;
  DeviceArray<int> sat_out_;

  std::array<Burst, kMostBursts> bursts_;
  std::int64_t launched_ = 0;
  std::int64_t collected_ = 0;
  std::int64_t available_ = 0;
  std::array<unsigned, kernels::kMostBays> enlisted_{};
  std::array<std::int64_t, kernels::kMostBays> end_in_ring_{};
  kernels::PoolProgress seen_{};
};

}  // namespace gradproj::backends::cuda
