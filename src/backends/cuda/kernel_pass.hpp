// The compiled path as one persistent kernel.
#pragma once

#include <array>
#include <deque>

#include "backends/compiled_queue.hpp"
#include "backends/cuda/emitted_kernel.hpp"
#include "backends/cuda/resources.hpp"

namespace gradproj::backends::cuda {

// Each launch takes many chunks. Two are in flight, on streams of their own, so that the copies of
// one and its last few instances overlap the other's work.
class KernelPass final : public CompiledPass {
 public:
  // The device memory that it takes for each slot of the pool behind it.
  static std::size_t bytes_per_slot(const kernels::Problem& problem);

  // On the current device, for a run of about `instances`.
  KernelPass(const kernels::Problem& problem, EmittedKernel kernel, int multiprocessors, int slots,
             std::int64_t instances);

  PassedChunk next(ChunkQueue& queue, bool wait) override;
  // The chunks that it has taken and not passed on.
  void hand_back(ChunkQueue& queue);
  double transfer_seconds() const { return transfer_seconds_; }

 private:
  struct Launch {
    Stream stream;
    DeviceArray<double> inputs;
    DeviceArray<double> results;
    DeviceArray<double> handovers;
    DeviceArray<int> counters;
    PinnedArray<double> host_inputs;
    PinnedArray<double> host_results;
    PinnedArray<double> host_handovers;
    PinnedArray<int> host_counters;
    Event upload_started;
    Event uploaded;
    Event download_started;
    Event downloaded;
    std::vector<Chunk*> chunks;
  };

  void fill(Launch& launch, ChunkQueue& queue, bool wait);
  void start(Launch& launch, int count) const;
  void collect(Launch& launch);

  std::size_t input_count_;
  std::size_t result_size_;
  std::size_t record_size_;
  EmittedKernel kernel_;
  int blocks_ = 0;  // that the device holds at once
  int goal_;        // a launch takes chunks until it has this many instances
  std::array<Launch, 2> launches_;
  std::size_t oldest_ = 0;
  std::deque<PassedChunk> passed_;
  double transfer_seconds_ = 0;
};

}  // namespace gradproj::backends::cuda
