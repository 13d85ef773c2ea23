#include "backends/cuda/bays.hpp"

namespace gradproj::backends::cuda {
namespace {

using kernels::Problem;

int record_size_of(const Problem& problem) {
  return problem.path == kernels::CompiledPath::emitted ? 1 + handover_size(problem) : 0;
}

template <class T>
void copy_async(T* to, const T* from, std::size_t count, cudaMemcpyKind kind, cudaStream_t stream) {
  if (count == 0) return;
  check(cudaMemcpyAsync(to, from, sizeof(T) * count, kind, stream),
        kind == cudaMemcpyHostToDevice ? "copying instances to the device"
                                       : "copying results from the device");
}

}  // namespace

BayShape Bays::shape_for(const Problem& problem, const DeviceTask& task, int slots) {
  // Pinned memory is taken from what the system may page, and takes long to allocate. This leaves
  // room below 128 MB for the few counters beside the loads.
  constexpr std::int64_t kMostPinnedBytes = 127'000'000;
  // Each thread of the emitted kernel then has several instances to even out their lengths.
  constexpr std::int64_t kPoolsPerLoad = 2;
  // A small pool gets more, up to as many as are put in order together.
  constexpr std::int64_t kMostPoolsPerLoad = 8;
  const std::int64_t wanted = std::clamp<std::int64_t>(kernels::kLargestPart, kPoolsPerLoad * slots,
                                                       kMostPoolsPerLoad * slots);
  // A chunk of a table with much text is not full, so a load has room for more of those.
  constexpr int kPartsPerChunk = 2;
  const std::int64_t chunk = task.chunk_size;
  const auto chunk_bytes = static_cast<std::int64_t>(
      chunk * (sizeof(double) * (task.traffic.recipe.given + problem.result.size) +
               sizeof(kernels::Kept)) +
      kPartsPerChunk * sizeof(kernels::Part));
  const std::int64_t affordable = kMostPinnedBytes / chunk_bytes;
  if (affordable == 0) {
    throw DeviceError(
        "an instance has too many inputs and results for a GPU's buffers; ask for fewer columns");
  }
  const auto chunks_for = [&](std::int64_t instances) { return (instances + chunk - 1) / chunk; };
  const std::int64_t chunks = std::clamp<std::int64_t>(
      affordable / kernels::kMostBays, 1, chunks_for(std::min(wanted, task.instances)));
  const std::int64_t count = std::min({std::int64_t{kernels::kMostBays}, affordable / chunks,
                                       (chunks_for(task.instances) + chunks - 1) / chunks});
  return {static_cast<int>(count), static_cast<int>(chunks * chunk),
          static_cast<int>(kPartsPerChunk * chunks)};
}

std::size_t Bays::device_bytes(const Problem& problem, const Traffic& traffic, BayShape shape) {
  const int results = traffic.detail == kernels::Detail::rows ? 1 : 2;
  const int numbers = traffic.recipe.given + problem.input_count + record_size_of(problem) +
                      results * (problem.result.size + 1);
  return sizeof(double) * numbers * shape.count * shape.capacity;
}

Bays::Bays(const Problem& problem, const Traffic& traffic, BayShape shape)
    : shape_(shape),
      layout_(problem.result),
      detail_(traffic.detail),
      input_count_(problem.input_count),
      record_size_(record_size_of(problem)),
      is_given_all_(traffic.recipe.gives_all()),
      axes_(cuda::upload<kernels::GridAxis>(traffic.recipe.axes)),
      dimensions_(cuda::upload<kernels::HaltonDimension>(traffic.recipe.dimensions)),
      digits_(cuda::upload<kernels::HaltonDigit>(traffic.recipe.digits)),
      maker_{
          traffic.recipe.starts,
          traffic.recipe.given,
          axes_.get(),
          static_cast<int>(traffic.recipe.axes.size()),
          traffic.recipe.first_grid_point,
          {dimensions_.get(), digits_.get(), static_cast<int>(traffic.recipe.dimensions.size())}} {
  const std::size_t parts = std::size_t{1} * shape.count * shape.parts;
  const std::size_t rows = std::size_t{1} * shape.count * shape.capacity;
  parts_ = device_array<kernels::Part>(parts);
  points_ = device_array<double>(is_given_all_ ? 0 : rows * maker_.given);
  inputs_ = device_array<double>(rows * input_count_);
  handovers_ = device_array<double>(rows * record_size_);
  results_ = device_array<double>(rows * layout_.size);
  counts_ = device_array<Counts>(shape.count);
  host_parts_ = pinned_array<kernels::Part>(parts);
  host_points_ = pinned_array<double>(rows * maker_.given);
  host_results_ = pinned_array<double>(rows * layout_.size);
  host_counts_ = pinned_array<Counts>(shape.count);
  if (merges()) {
    merged_ = device_array<double>(rows * layout_.size);
    kept_ = device_array<kernels::Kept>(rows);
    host_kept_ = pinned_array<kernels::Kept>(rows);
  }
  for (int bay = 0; bay < shape.count; ++bay) {
    loads_.push_back({.capacity = shape.capacity,
                      .parts = {&host_parts_[std::size_t{1} * bay * shape.parts],
                                static_cast<std::size_t>(shape.parts)},
                      .points = slice(host_points_, bay, maker_.given),
                      .results = slice(host_results_, bay, layout_.size),
                      .kept = merges() ? slice(host_kept_, bay, 1) : nullptr});
  }
}

kernels::BayRows Bays::rows() const {
  return {shape_.capacity, inputs_.get(), handovers_.get(), results_.get()};
}

kernels::DeviceLoad Bays::on_device(int bay) const {
  return {parts_.get() + std::ptrdiff_t{bay} * shape_.parts,
          loads_[bay].part_count,
          loads_[bay].size,
          slice(inputs_, bay, input_count_),
          input_count_,
          slice(results_, bay, layout_.size)};
}

void Bays::upload(int bay, cudaStream_t stream) {
  const Load& load = loads_[bay];
  check(cudaMemsetAsync(counts_.get() + bay, 0, sizeof(Counts), stream), "clearing device memory");
  copy_async(on_device(bay).parts, load.parts.data(), load.part_count, cudaMemcpyHostToDevice,
             stream);
  copy_async(slice(is_given_all_ ? inputs_ : points_, bay, maker_.given), load.points,
             std::size_t{1} * load.point_count * maker_.given, cudaMemcpyHostToDevice, stream);
}

void Bays::make_inputs(int bay, cudaStream_t stream) const {
  if (is_given_all_) return;
  check(kernels::make_inputs(on_device(bay), maker_, slice(points_, bay, maker_.given), stream),
        "making the inputs");
}

void Bays::pass(int bay, const void* kernel, int most_blocks, cudaStream_t stream) {
  kernels::DeviceLoad load = on_device(bay);
  int count = loads_[bay].size;
  double* handovers = slice(handovers_, bay, record_size_);
  Counts* counts = counts_.get() + bay;
  void* arguments[] = {&load.inputs, &count, &load.results, &handovers, &counts};
  const int blocks = std::min(most_blocks, (count - 1) / kernels::kEmittedBlockSize + 1);
  check(cudaLaunchKernel(kernel, blocks, kernels::kEmittedBlockSize, arguments, 0, stream),
        "queueing the compiled kernel");
}

void Bays::merge(int bay, cudaStream_t stream) {
  check(kernels::merge_results(
            on_device(bay), layout_, detail_, maker_.starts,
            {slice(merged_, bay, layout_.size), slice(kept_, bay, 1), &(counts_.get() + bay)->kept},
            stream),
        "merging results");
}

void Bays::fetch_counts(int bay, cudaStream_t stream) {
  copy_async(&host_counts_[bay], counts_.get() + bay, 1, cudaMemcpyDeviceToHost, stream);
}

void Bays::download(int bay, cudaStream_t stream) {
  const Load& load = loads_[bay];
  const std::size_t rows = merges() ? host_counts_[bay].kept : load.size;
  copy_async(load.results, slice(merges() ? merged_ : results_, bay, layout_.size),
             rows * layout_.size, cudaMemcpyDeviceToHost, stream);
  if (!merges()) return;
  copy_async(load.kept, slice(kept_, bay, 1), rows, cudaMemcpyDeviceToHost, stream);
  copy_async(load.parts.data(), on_device(bay).parts, load.part_count, cudaMemcpyDeviceToHost,
             stream);
}

}  // namespace gradproj::backends::cuda
