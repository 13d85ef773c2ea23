#include "backends/cuda/pool.hpp"

namespace gradproj::backends::cuda {
namespace {

constexpr int kRoundsPerBurst = 10;

}  // namespace

std::size_t Pool::bytes_per_slot(const kernels::Problem& problem) {
  return sizeof(double) * (slot_rows(problem) + 1);
}

// Its short kernels go ahead of the emitted one, whose blocks stay for a whole load.
Pool::Pool(const kernels::Problem& problem, int method, const PoolShape& shape, const Bays& bays,
           BayShape bay_shape)
    : bays_(bays),
      slots_(shape.slots),
      stream_(make_urgent_stream()),
      device_problem_(problem, method, shape, stream_),
      tickets_(device_array<int>(std::size_t{1} * bay_shape.count * bay_shape.capacity)),
      waiting_{tickets_.get(), std::int64_t{bay_shape.count} * bay_shape.capacity},
      progress_(zeroed_device_array<kernels::PoolProgress>(1, stream_)),
      reports_(pinned_array<kernels::PoolProgress>(kMostBursts)),
      ticket_of_slot_(device_array<int>(shape.slots)),
      sat_out_(zeroed_device_array<int>(
          (shape.slots + kernels::kRefillBlockSize) / kernels::kTileWidth, stream_)) {}

kernels::RefillQueue Pool::refill_queue() const {
  return {bays_.rows(),          waiting_,      available_, progress_.get(),
          ticket_of_slot_.get(), sat_out_.get()};
}

void Pool::rehearse() {
  launch_rounds(1);
  evict(0);
  enlist_handovers(0, 0);
  check(
      kernels::decline_handovers(device_problem_.pool().problem, bays_.rows(), 0, 0, stream_.get()),
      "loading the kernels");
  check(cudaStreamSynchronize(stream_.get()), "running the stages");
}

void Pool::launch_rounds(int count) {
  for (int round = 0; round < count; ++round) {
    check(kernels::exchange_instances(device_problem_.pool(), refill_queue(), stream_.get()),
          "refilling the pool");
    device_problem_.launch_round();
  }
}

void Pool::enlist_all(int bay, int count) {
  check(kernels::enlist_in_order(bays_.on_device(bay), bay * bays_.rows().capacity, waiting_,
                                 available_, stream_.get()),
        "ordering the instances");
  note_enlisted(bay, count);
}

void Pool::enlist_handovers(int bay, int count) {
  check(kernels::enlist_handovers(bays_.rows(), bay, count, waiting_, available_, stream_.get()),
        "listing the handovers");
  note_enlisted(bay, count);
}

void Pool::note_enlisted(int bay, int count) {
  enlisted_[bay] += count;
  end_in_ring_[bay] = available_ += count;
  std::int64_t in_pool = 0;
  for (int each = 0; each < kernels::kMostBays; ++each) in_pool += unfinished(each);
  device_problem_.use_slots(in_pool);
}

void Pool::evict(int bay) {
  check(kernels::evict_bay(device_problem_.pool(), refill_queue(), bay, stream_.get()),
        "taking out stragglers");
}

const Event& Pool::launch_burst() {
  constexpr const char* kAction = "queueing rounds";
  const std::int64_t place = launched_++ % kMostBursts;
  Burst& burst = bursts_[place];
  burst.rounds.around(stream_, [&] { launch_rounds(kRoundsPerBurst); });
  check(cudaMemcpyAsync(&reports_[place], progress_.get(), sizeof(kernels::PoolProgress),
                        cudaMemcpyDeviceToHost, stream_.get()),
        kAction);
  check(cudaEventRecord(burst.reported.get(), stream_.get()), kAction);
  return burst.reported;
}

const Interval& Pool::collect_burst() {
  const std::int64_t place = collected_++ % kMostBursts;
  seen_ = reports_[place];
  return bursts_[place].rounds;
}

}  // namespace gradproj::backends::cuda
