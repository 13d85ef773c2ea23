#pragma once

#include <deque>

#include "backends/cuda/pool.hpp"

namespace gradproj::backends::cuda {

// Takes loads through one device. Each has a bay and a stream of its own, so the copies of one
// overlap the kernels of others, and a later load may pass an earlier one:
//
//   upload -> make the inputs -> emitted kernel -> pool -> merge -> download
//
// The host only queues these steps, a few calls for each load or round, and sleeps in between.
class Pipeline final : public DeviceSolver {
 public:
  // `device` must be the current one. `path` may hold no kernel.
  Pipeline(int device, const kernels::Problem& problem, const DeviceTask& task, EmittedKernel path,
           const PoolShape& pool_shape, BayShape bay_shape);
  ~Pipeline() override;

  // Makes the driver load, and if need be compile, every kernel that solve() will launch.
  void rehearse();

  std::span<Load> loads() override { return bays_.loads(); }
  DeviceTimes solve(LoadQueue& queue) override;

 private:
  // Those for whose end the host waits.
  enum class Step { arrival, burst, merge, download };

  struct Pending {
    Step step;
    int bay;
    cudaEvent_t end;
  };

  struct Dock {
    Stream stream = make_stream();
    Interval copy;
    Interval kernels;
    Event reported = make_event();
  };

  void arrive(int bay);
  void report(Step step, int bay);
  void await_next(LoadQueue& queue);
  void conclude(const Pending& pending, LoadQueue& queue);
  void route(int bay, LoadQueue& queue);
  void review_pool(LoadQueue& queue);
  void depart(int bay);
  void download(int bay);

  int device_;
  kernels::Problem problem_;
  EmittedKernel path_;
  int slots_;
  int path_blocks_ = 0;
  Bays bays_;
  Pool pool_;
  std::vector<Dock> docks_;
  std::deque<Pending> pending_;  // in the order in which they were queued
  std::vector<int> pooled_;      // the bays with instances in the pool, oldest first
  int held_ = 0;
  Timeline kernel_time_;
  Timeline transfer_time_;
  double seconds_waited_ = 0;
};

}  // namespace gradproj::backends::cuda
