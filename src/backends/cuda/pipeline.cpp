#include "backends/cuda/pipeline.hpp"

#include <utility>

#include "backends/solve_clock.hpp"

namespace gradproj::backends::cuda {

Pipeline::Pipeline(int device, const kernels::Problem& problem, const DeviceTask& task,
                   EmittedKernel path, const PoolShape& pool_shape, BayShape bay_shape)
    : device_(device),
      problem_(problem),
      path_(std::move(path)),
      slots_(pool_shape.slots),
      bays_(problem, task.traffic, bay_shape),
      pool_(problem, task.method, pool_shape, bays_, bay_shape),
      docks_(bay_shape.count),
      kernel_time_(pool_.stream()),
      transfer_time_(pool_.stream()) {}

Pipeline::~Pipeline() {
  // Queued work still uses the buffers. Errors are dropped, since the device may be dead.
  cudaSetDevice(device_);
  cudaDeviceSynchronize();
}

void Pipeline::rehearse() {
  constexpr const char* kAction = "sizing the compiled kernel";
  check(kernels::preload_load_kernels(), "loading the kernels");
  pool_.rehearse();
  if (!path_) return;
  int blocks = 0;
  int multiprocessors = 0;
  check(cudaOccupancyMaxActiveBlocksPerMultiprocessor(&blocks, path_.function(),
                                                      kernels::kEmittedBlockSize, 0),
        kAction);
  check(cudaDeviceGetAttribute(&multiprocessors, cudaDevAttrMultiProcessorCount, device_), kAction);
  path_blocks_ =
      std::clamp(blocks * multiprocessors, 1, (slots_ - 1) / kernels::kEmittedBlockSize + 1);
}

DeviceTimes Pipeline::solve(LoadQueue& queue) {
  check(cudaSetDevice(device_), "selecting the device");
  const Clock::time_point start = Clock::now();
  while (!queue.is_over()) {
    while (Load* load = queue.take(/*wait=*/held_ == 0))
      arrive(static_cast<int>(load - loads().data()));
    while (!pooled_.empty() && pool_.bursts() < Pool::kMostBursts)
      pending_.push_back({Step::burst, 0, pool_.launch_burst().get()});
    if (!pending_.empty()) await_next(queue);
  }
  return {kernel_time_.seconds(), transfer_time_.seconds(), seconds_since(start) - seconds_waited_};
}

void Pipeline::arrive(int bay) {
  ++held_;
  Dock& dock = docks_[bay];
  cudaStream_t stream = dock.stream.get();
  dock.copy.around(dock.stream, [&] { bays_.upload(bay, stream); });
  dock.kernels.around(dock.stream, [&] {
    bays_.make_inputs(bay, stream);
    if (path_) bays_.pass(bay, path_.function(), path_blocks_, stream);
  });
  report(Step::arrival, bay);
}

void Pipeline::report(Step step, int bay) {
  Dock& dock = docks_[bay];
  bays_.fetch_counts(bay, dock.stream.get());
  check(cudaEventRecord(dock.reported.get(), dock.stream.get()), "queueing an event");
  pending_.push_back({step, bay, dock.reported.get()});
}

// Any step that has ended is taken up first. The bursts share a stream, so they end in order.
void Pipeline::await_next(LoadQueue& queue) {
  constexpr const char* kAction = "running the kernels";
  auto next = std::ranges::find_if(pending_, [](const Pending& each) {
    if (each.step == Step::burst) return false;
    const cudaError_t state = cudaEventQuery(each.end);
    if (state != cudaErrorNotReady) check(state, kAction);
    return state == cudaSuccess;
  });
  if (next == pending_.end()) {
    next = pending_.begin();
    const Clock::time_point start = Clock::now();
    check(cudaEventSynchronize(next->end), kAction);
    seconds_waited_ += seconds_since(start);
  }
  const Pending ended = *next;
  pending_.erase(next);
  conclude(ended, queue);
}

void Pipeline::conclude(const Pending& pending, LoadQueue& queue) {
  const Dock& dock = docks_[pending.bay];
  switch (pending.step) {
    case Step::arrival:
      transfer_time_.add(dock.copy);
      kernel_time_.add(dock.kernels);
      return route(pending.bay, queue);
    case Step::burst: kernel_time_.add(pool_.collect_burst()); return review_pool(queue);
    case Step::merge: kernel_time_.add(dock.kernels); return download(pending.bay);
    case Step::download:
      transfer_time_.add(dock.copy);
      --held_;
      return queue.complete(&loads()[pending.bay]);
  }
}

void Pipeline::route(int bay, LoadQueue& queue) {
  Load& load = loads()[bay];
  const int left = path_ ? bays_.handed_over(bay) : load.size;
  if (path_ && left <= queue.may_leave_unsolved(&load)) {
    load.unsolved = left;
    if (left > 0) {
      check(kernels::decline_handovers(problem_, bays_.rows(), bay, left, docks_[bay].stream.get()),
            "marking the handovers");
    }
    return depart(bay);
  }
  if (path_) {
    pool_.enlist_handovers(bay, left);
  } else {
    pool_.enlist_all(bay, left);
  }
  pooled_.push_back(bay);
}

// The last few instances of a load are stragglers once a later load has passed it, or once the pool
// has nothing else to begin.
void Pipeline::review_pool(LoadQueue& queue) {
  bool is_held_up = pool_.has_admitted_all();
  for (auto place = std::ssize(pooled_) - 1; place >= 0; --place) {
    const int bay = pooled_[place];
    Load& load = loads()[bay];
    const int left = pool_.unfinished(bay);
    if (left > 0) {
      if (!pool_.has_admitted(bay)) continue;
      const int few = queue.may_leave_unsolved(&load);
      if (left > few || !(is_held_up || few == load.size)) continue;
      load.unsolved = left;
      pool_.evict(bay);
      const Dock& dock = docks_[bay];
      check(cudaEventRecord(dock.reported.get(), pool_.stream().get()), "queueing an event");
      check(cudaStreamWaitEvent(dock.stream.get(), dock.reported.get(), 0), "queueing an event");
    }
    is_held_up = true;
    pooled_.erase(pooled_.begin() + place);
    depart(bay);
  }
}

void Pipeline::depart(int bay) {
  if (!bays_.merges()) return download(bay);
  Dock& dock = docks_[bay];
  dock.kernels.around(dock.stream, [&] { bays_.merge(bay, dock.stream.get()); });
  report(Step::merge, bay);
}

void Pipeline::download(int bay) {
  Dock& dock = docks_[bay];
  dock.copy.around(dock.stream, [&] { bays_.download(bay, dock.stream.get()); });
  pending_.push_back({Step::download, bay, dock.copy.end.get()});
}

}  // namespace gradproj::backends::cuda
