#pragma once

#include <atomic>
#include <condition_variable>
#include <exception>
#include <optional>

#include "backends/queue/chunk_window.hpp"
#include "backends/queue/lending.hpp"
#include "backends/queue/packing.hpp"

namespace gradproj::backends {

// The one queue from which all cores and devices draw. It reads a bounded window of chunks ahead
// and delivers them in input order, so memory does not grow with the number of instances.
//
// The cores run errands for the devices, which is to pack and unpack their loads, before they take
// a chunk of their own. A core that would otherwise wait takes a chunk back from a device. So no
// device can delay a run, and the queue can be left to a device's thread once the run is over.
class WorkQueue final : public ChunkQueue {
 public:
  struct Plan {
    ChunkShape chunk;
    Traffic traffic;
    std::optional<std::int64_t> expected_instances;
    int threads;
    bool cores_solve;  // or else they solve only the devices' stragglers
  };

  // The run's side of one device, for as long as that takes part.
  class Port final : public LoadQueue {
   public:
    Port(WorkQueue& queue, std::span<Load> loads);
    // Whatever the device has not returned is left to the others.
    ~Port();
    Port(const Port&) = delete;
    Port& operator=(const Port&) = delete;

    Load* take(bool wait) override;
    void complete(Load* load) override;
    int may_leave_unsolved(const Load* load) override;
    bool is_over() override { return queue_.is_over(); }

   private:
    WorkQueue& queue_;
    Lending::Device* device_;
  };

  WorkQueue(Batch& batch, Plan plan);

  const Plan& plan() const { return plan_; }
  SolveClock& clock() { return clock_; }

  // These throw whatever the batch throws, and the caller must then abort().
  Chunk* take(bool wait) override;
  void complete(Chunk* chunk) override;
  // Runs errands until the run is over, for when all the cores are deep in chunks of their own.
  void serve_as_porter();

  // Calls `act` once, on a core's thread, if the cores turn out to have more than this left to do.
  void when_longer_than(double seconds, std::function<void()> act);
  // Of solving, at the rate so far. Infinite if the size of the batch is not known.
  double seconds_left();

  // Ends the run. The first error is kept for rethrow_if_aborted().
  void abort(std::exception_ptr error);
  bool aborted() const override { return aborted_; }
  void rethrow_if_aborted();
  bool is_over();
  std::int64_t solved_on_devices();

 private:
  void wake();
  Lending::Pace pace() const;
  bool is_blocked() const;
  // Returns whether it has tried to, which it does only if no chunk is waiting.
  bool read_ahead(Lock& lock);
  Chunk* next_unsolved();
  Chunk* take_own(Lock& lock);
  double core_seconds_per_chunk() const;
  std::optional<double> seconds_left(const SolveClock::Reading& so_far) const;
  void measure_cores(Lock& lock, const Chunk& chunk);
  // Each returns whether there was one to run.
  bool run_errand(Lock& lock) { return unpack_next(lock) || pack_next(lock); }
  bool unpack_next(Lock& lock);
  bool pack_next(Lock& lock);

  Batch& batch_;
  const Plan plan_;
  SolveClock clock_;
  std::mutex mutex_;
  std::condition_variable for_cores_;
  std::condition_variable for_porter_;
  std::condition_variable for_devices_;
  ChunkWindow window_;
  Lending lending_;
  std::deque<Chunk*> unsolved_;  // read, and with nobody
  std::list<Stragglers> waiting_stragglers_;
  std::list<Stragglers> taken_stragglers_;
  Rate core_rate_;
  double measured_core_seconds_ = 0;
  double long_seconds_ = 0;
  std::function<void()> when_long_;
  std::int64_t solved_on_devices_ = 0;
  std::atomic<bool> aborted_ = false;
  std::exception_ptr error_;
};

}  // namespace gradproj::backends
