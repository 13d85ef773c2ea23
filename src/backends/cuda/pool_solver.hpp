#pragma once

#include <array>
#include <map>

#include "backends/cuda/device_problem.hpp"
#include "backends/cuda_library.hpp"

namespace gradproj::backends::cuda {

// Keeps one device's pool full. The host queues rounds in bursts, and collects the results of one
// burst while the device runs the next; inputs and results cross on a stream of their own, through
// pinned buffers. The chunks stay on the host, so a dead device loses nothing.
class PoolSolver final : public DeviceSolver {
 public:
  // The device memory that each slot takes, its share of the buffers included.
  static std::size_t bytes_per_slot(const kernels::Problem& problem);

  // `device` must be the current one.
  PoolSolver(int device, const kernels::Problem& problem, int method, const PoolShape& shape);
  ~PoolSolver() override;

  int pool() const override { return slots_; }
  void solve(ChunkQueue& queue) override;
  double transfer_seconds() const override { return transfer_seconds_; }

 private:
  struct Held {
    Chunk* chunk;
    std::vector<int> order;  // of its rows, by ticket
    int sent = 0;
    int received = 0;
  };

  struct Burst {
    DeviceArray<double> records;
    DeviceArray<int> record_count;
    PinnedArray<int> host_record_count;
    Event upload_started;
    Event uploaded;
    Event finished;
  };

  void run(ChunkQueue& queue);
  void stage_inputs(ChunkQueue& queue);
  void upload_inputs(Burst& burst, std::int64_t from);
  void launch(Burst& burst);
  void collect(Burst& burst, ChunkQueue& queue);

  int device_;
  int slots_;
  std::size_t input_count_;
  std::size_t record_size_;
  std::int64_t capacity_;  // instances between sending and receiving
  Stream compute_;
  Stream copy_;
  DeviceProblem device_problem_;

  DeviceArray<double> inputs_;
  PinnedArray<double> host_inputs_;
  PinnedArray<double> host_records_;
  DeviceArray<std::int64_t> admitted_;  // before and after a round, in turns
  DeviceArray<std::int64_t> ticket_of_slot_;
  DeviceArray<int> sat_out_;
  DeviceArray<int> vacant_;  // the list, then its length
  DeviceArray<std::byte> scratch_;
  std::size_t scratch_bytes_ = 0;
  std::array<Burst, 2> bursts_;
  Event download_started_;
  Event downloaded_;

  std::map<std::int64_t, Held> held_;  // by the ticket of its first instance
  std::int64_t sent_ = 0;
  std::int64_t received_ = 0;
  std::int64_t rounds_ = 0;
  double transfer_seconds_ = 0;
};

}  // namespace gradproj::backends::cuda
