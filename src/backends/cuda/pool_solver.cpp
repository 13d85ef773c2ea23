#include "backends/cuda/pool_solver.hpp"

#include "backends/similar_order.hpp"

namespace gradproj::backends::cuda {
namespace {

// The host waits twice for each burst: for its count, and for its results.
constexpr int kRoundsPerBurst = 10;
// Enough instances to keep the pool full for the two bursts that may be queued, if each takes no
// more than three rounds.
constexpr int kPoolsInFlight = 8;

}  // namespace

std::size_t PoolSolver::bytes_per_slot(const kernels::Problem& problem) {
  const std::size_t buffers = loaded_count(problem) + std::size_t{2} * (1 + problem.result.size);
  return sizeof(double) *
         (kPoolsInFlight * buffers + problem.register_count + problem.row_count + 2);
}

PoolSolver::PoolSolver(int device, const kernels::Problem& problem, int method,
                       const PoolShape& shape)
    : device_(device),
      slots_(shape.slots),
      input_count_(loaded_count(problem)),
      record_size_(1 + problem.result.size),
      capacity_(std::int64_t{kPoolsInFlight} * shape.slots),
      compute_(make_stream()),
      copy_(make_stream()),
      device_problem_(problem, method, shape, compute_),
      inputs_(device_array<double>(capacity_ * input_count_)),
      host_inputs_(pinned_array<double>(capacity_ * input_count_)),
      host_records_(pinned_array<double>(capacity_ * record_size_)),
      admitted_(zeroed_device_array<std::int64_t>(2, compute_)),
      ticket_of_slot_(device_array<std::int64_t>(shape.slots)),
      sat_out_(zeroed_device_array<int>(shape.slots / kernels::kTileWidth + 1, compute_)),
      vacant_(device_array<int>(shape.slots + 1)),
      download_started_(make_event()),
      downloaded_(make_event()) {
  check(kernels::refill_scratch_bytes(slots_, scratch_bytes_), "sizing the compaction");
  scratch_ = device_array<std::byte>(scratch_bytes_);
  for (Burst& burst : bursts_) {
    burst.records = device_array<double>(capacity_ * record_size_);
    burst.record_count = device_array<int>(1);
    burst.host_record_count = pinned_array<int>(1);
    burst.upload_started = make_event();
    burst.uploaded = make_event();
    burst.finished = make_event();
  }
}

PoolSolver::~PoolSolver() {
  // Queued work still uses the buffers. Errors are dropped, since the device may be dead.
  cudaSetDevice(device_);
  cudaDeviceSynchronize();
}

void PoolSolver::solve(ChunkQueue& queue) {
  try {
    check(cudaSetDevice(device_), "selecting the device");
    run(queue);
  } catch (const DeviceError&) {
    for (auto held = held_.rbegin(); held != held_.rend(); ++held)
      queue.hand_back(held->second.chunk);
    held_.clear();
    throw;
  }
}

void PoolSolver::run(ChunkQueue& queue) {
  for (std::size_t count = 0; !queue.aborted(); ++count) {
    const std::int64_t first_new = sent_;
    stage_inputs(queue);
    if (held_.empty()) return;
    device_problem_.use_slots(sent_ - received_);
    Burst& burst = bursts_[count % 2];
    upload_inputs(burst, first_new);
    launch(burst);
    if (count > 0) collect(bursts_[(count - 1) % 2], queue);
  }
}

// Slots take tickets in order, so a place in the ring is free once as many results are back.
void PoolSolver::stage_inputs(ChunkQueue& queue) {
  while (sent_ - received_ < capacity_) {
    if (held_.empty() || held_.rbegin()->second.sent == held_.rbegin()->second.chunk->size) {
      Chunk* chunk = queue.take(/*wait=*/held_.empty());
      if (chunk == nullptr) return;
      held_.emplace(sent_, Held{chunk, similar_order(*chunk)});
    }
    Held& held = held_.rbegin()->second;
    for (; held.sent < held.chunk->size && sent_ - received_ < capacity_; ++held.sent, ++sent_) {
      std::copy_n(held.chunk->inputs.data() + held.order[held.sent] * input_count_, input_count_,
                  host_inputs_.get() + sent_ % capacity_ * input_count_);
    }
  }
}

void PoolSolver::upload_inputs(Burst& burst, std::int64_t from) {
  constexpr const char* kAction = "copying instances to the device";
  check(cudaEventRecord(burst.upload_started.get(), copy_.get()), kAction);
  while (from < sent_ && input_count_ > 0) {
    const std::int64_t place = from % capacity_;
    const std::int64_t count = std::min(sent_ - from, capacity_ - place);
    check(cudaMemcpyAsync(
              inputs_.get() + place * input_count_, host_inputs_.get() + place * input_count_,
              sizeof(double) * count * input_count_, cudaMemcpyHostToDevice, copy_.get()),
          kAction);
    from += count;
  }
  check(cudaEventRecord(burst.uploaded.get(), copy_.get()), kAction);
  check(cudaStreamWaitEvent(compute_.get(), burst.uploaded.get(), 0), kAction);
}

void PoolSolver::launch(Burst& burst) {
  constexpr const char* kAction = "queueing rounds";
  check(cudaMemsetAsync(burst.record_count.get(), 0, sizeof(int), compute_.get()), kAction);
  for (int round = 0; round < kRoundsPerBurst; ++round, ++rounds_) {
    const kernels::RefillQueue refill{.inputs = inputs_.get(),
                                      .ring_size = capacity_,
                                      .available = sent_,
                                      .admitted = admitted_.get() + rounds_ % 2,
                                      .admitted_after = admitted_.get() + (rounds_ + 1) % 2,
                                      .ticket_of_slot = ticket_of_slot_.get(),
                                      .records = burst.records.get(),
                                      .record_count = burst.record_count.get(),
                                      .sat_out = sat_out_.get(),
                                      .vacant = vacant_.get(),
                                      .vacant_count = vacant_.get() + pool(),
                                      .scratch = scratch_.get(),
                                      .scratch_bytes = scratch_bytes_};
    check(kernels::exchange_instances(device_problem_.pool(), refill, compute_.get()),
          "refilling the pool");
    device_problem_.launch_round();
  }
  check(cudaMemcpyAsync(burst.host_record_count.get(), burst.record_count.get(), sizeof(int),
                        cudaMemcpyDeviceToHost, compute_.get()),
        kAction);
  check(cudaEventRecord(burst.finished.get(), compute_.get()), kAction);
}

void PoolSolver::collect(Burst& burst, ChunkQueue& queue) {
  constexpr const char* kAction = "copying results from the device";
  check(cudaEventSynchronize(burst.finished.get()), "running the stages");
  transfer_seconds_ += seconds_between(burst.upload_started, burst.uploaded);
  const auto count = static_cast<std::size_t>(burst.host_record_count[0]);
  if (count == 0) return;
  check(cudaEventRecord(download_started_.get(), copy_.get()), kAction);
  check(cudaMemcpyAsync(host_records_.get(), burst.records.get(),
                        sizeof(double) * count * record_size_, cudaMemcpyDeviceToHost, copy_.get()),
        kAction);
  check(cudaEventRecord(downloaded_.get(), copy_.get()), kAction);
  check(cudaEventSynchronize(downloaded_.get()), kAction);
  transfer_seconds_ += seconds_between(download_started_, downloaded_);

  const std::size_t result_count = record_size_ - 1;
  for (std::size_t i = 0; i < count; ++i, ++received_) {
    const double* record = host_records_.get() + i * record_size_;
    const auto ticket = static_cast<std::int64_t>(record[0]);
    const auto entry = std::prev(held_.upper_bound(ticket));
    Held& held = entry->second;
    std::copy_n(record + 1, result_count,
                held.chunk->results.data() + held.order[ticket - entry->first] * result_count);
    if (++held.received < held.chunk->size) continue;
    queue.complete(held.chunk);
    held_.erase(entry);
  }
}

}  // namespace gradproj::backends::cuda
