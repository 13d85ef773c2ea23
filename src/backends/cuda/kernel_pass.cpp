#include "backends/cuda/kernel_pass.hpp"

#include <utility>

#include "backends/cuda_library.hpp"

namespace gradproj::backends::cuda {
namespace {

// A launch is this many pools, so that each thread has several instances to even out their lengths.
constexpr int kPoolsPerLaunch = 4;

}  // namespace

std::size_t KernelPass::bytes_per_slot(const kernels::Problem& problem) {
  return sizeof(double) * 2 * (kPoolsPerLaunch + kMostPoolsInChunk) *
         (problem.input_count + problem.result.size + 1 + handover_size(problem));
}

KernelPass::KernelPass(const kernels::Problem& problem, EmittedKernel kernel, int multiprocessors,
                       int slots, std::int64_t instances)
    : input_count_(problem.input_count),
      result_size_(problem.result.size),
      record_size_(1 + handover_size(problem)),
      kernel_(std::move(kernel)),
      goal_(static_cast<int>(std::min(std::int64_t{kPoolsPerLaunch} * slots, instances))) {
  check(cudaOccupancyMaxActiveBlocksPerMultiprocessor(&blocks_, kernel_.function(),
                                                      kernels::kEmittedBlockSize, 0),
        "sizing the compiled kernel");
  blocks_ = std::clamp(blocks_ * multiprocessors, 1, (slots - 1) / kernels::kEmittedBlockSize + 1);
  const std::size_t capacity =
      goal_ +
      std::min(kMostPoolsInChunk * slots, largest_chunk(problem.input_count + problem.result.size));
  for (Launch& launch : launches_) {
    launch.stream = make_stream();
    launch.inputs = device_array<double>(capacity * input_count_);
    launch.results = device_array<double>(capacity * result_size_);
    launch.handovers = device_array<double>(capacity * record_size_);
    launch.counters = device_array<int>(2);
    launch.host_inputs = pinned_array<double>(capacity * input_count_);
    launch.host_results = pinned_array<double>(capacity * result_size_);
    launch.host_handovers = pinned_array<double>(capacity * record_size_);
    launch.host_counters = pinned_array<int>(2);
    for (Event* event :
         {&launch.upload_started, &launch.uploaded, &launch.download_started, &launch.downloaded})
      *event = make_event();
  }
}

PassedChunk KernelPass::next(ChunkQueue& queue, bool wait) {
  if (passed_.empty()) {
    Launch& older = launches_[oldest_];
    Launch& newer = launches_[1 - oldest_];
    if (older.chunks.empty()) fill(older, queue, wait);
    if (older.chunks.empty()) return {};
    fill(newer, queue, false);
    collect(older);
    oldest_ = 1 - oldest_;
  }
  PassedChunk passed = std::move(passed_.front());
  passed_.pop_front();
  return passed;
}

void KernelPass::hand_back(ChunkQueue& queue) {
  for (Launch& launch : launches_) {
    for (Chunk* chunk : std::exchange(launch.chunks, {})) queue.hand_back(chunk);
  }
  for (const PassedChunk& passed : std::exchange(passed_, {})) queue.hand_back(passed.chunk);
}

void KernelPass::fill(Launch& launch, ChunkQueue& queue, bool wait) {
  int count = 0;
  while (count < goal_) {
    Chunk* chunk = queue.take(wait && count == 0);
    if (chunk == nullptr) break;
    launch.chunks.push_back(chunk);
    std::ranges::copy(chunk->inputs, launch.host_inputs.get() + count * input_count_);
    count += chunk->size;
  }
  if (count > 0) start(launch, count);
}

void KernelPass::start(Launch& launch, int count) const {
  constexpr const char* kAction = "queueing the compiled kernel";
  cudaStream_t stream = launch.stream.get();
  const double* inputs = launch.inputs.get();
  double* results = launch.results.get();
  double* handovers = launch.handovers.get();
  int* counters = launch.counters.get();
  check(cudaMemsetAsync(counters, 0, 2 * sizeof(int), stream), kAction);
  check(cudaEventRecord(launch.upload_started.get(), stream), kAction);
  check(cudaMemcpyAsync(launch.inputs.get(), launch.host_inputs.get(),
                        sizeof(double) * count * input_count_, cudaMemcpyHostToDevice, stream),
        kAction);
  check(cudaEventRecord(launch.uploaded.get(), stream), kAction);
  void* arguments[] = {&inputs, &count, &results, &handovers, &counters};
  const int blocks = std::min(blocks_, (count - 1) / kernels::kEmittedBlockSize + 1);
  check(cudaLaunchKernel(kernel_.function(), blocks, kernels::kEmittedBlockSize, arguments, 0,
                         stream),
        kAction);
  check(cudaEventRecord(launch.download_started.get(), stream), kAction);
  check(cudaMemcpyAsync(launch.host_results.get(), results, sizeof(double) * count * result_size_,
                        cudaMemcpyDeviceToHost, stream),
        kAction);
  check(cudaMemcpyAsync(launch.host_counters.get(), counters, 2 * sizeof(int),
                        cudaMemcpyDeviceToHost, stream),
        kAction);
  check(cudaEventRecord(launch.downloaded.get(), stream), kAction);
}

void KernelPass::collect(Launch& launch) {
  constexpr const char* kAction = "copying results from the device";
  check(cudaEventSynchronize(launch.downloaded.get()), "running the compiled kernel");
  transfer_seconds_ += seconds_between(launch.upload_started, launch.uploaded) +
                       seconds_between(launch.download_started, launch.downloaded);
  const std::size_t handed_over = launch.host_counters[1];
  if (handed_over > 0) {
    check(cudaMemcpyAsync(launch.host_handovers.get(), launch.handovers.get(),
                          sizeof(double) * handed_over * record_size_, cudaMemcpyDeviceToHost,
                          launch.stream.get()),
          kAction);
    check(cudaStreamSynchronize(launch.stream.get()), kAction);
  }

  std::vector<int> firsts;
  int first = 0;
  for (Chunk* chunk : std::exchange(launch.chunks, {})) {
    std::copy_n(launch.host_results.get() + first * result_size_, chunk->results.size(),
                chunk->results.data());
    passed_.push_back({chunk, {}, {}});
    firsts.push_back(std::exchange(first, first + chunk->size));
  }
  for (std::size_t k = 0; k < handed_over; ++k) {
    const double* record = launch.host_handovers.get() + k * record_size_;
    const auto instance = static_cast<int>(record[0]);
    const auto index = std::ranges::upper_bound(firsts, instance) - firsts.begin() - 1;
    PassedChunk& passed = passed_[index];
    passed.handed_over.push_back(instance - firsts[index]);
    passed.handovers.insert(passed.handovers.end(), record + 1, record + record_size_);
  }
}

}  // namespace gradproj::backends::cuda
