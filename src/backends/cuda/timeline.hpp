// The time that a device spends on some kind of work, by its own clock.
#pragma once

#include "backends/cuda/resources.hpp"

namespace gradproj::backends::cuda {

// Some work on one stream.
struct Interval {
  Event start = make_event();
  Event end = make_event();

  template <class Work>
  void around(const Stream& stream, Work queue_work) {
    check(cudaEventRecord(start.get(), stream.get()), "queueing an event");
    queue_work();
    check(cudaEventRecord(end.get(), stream.get()), "queueing an event");
  }
  // It must have ended.
  double seconds() const { return seconds_between(start, end); }
};

// Work on several streams may overlap, and that time counts once.
class Timeline {
 public:
  explicit Timeline(const Stream& stream) {
    check(cudaEventRecord(origin_.get(), stream.get()), "queueing an event");
    check(cudaEventSynchronize(origin_.get()), "queueing an event");
  }

  // In about the order in which they have ended.
  void add(const Interval& interval) {
    const double end = seconds_between(origin_, interval.end);
    seconds_ += std::clamp(end - covered_until_, 0.0, interval.seconds());
    covered_until_ = std::max(covered_until_, end);
  }
  double seconds() const { return seconds_; }

 private:
  Event origin_ = make_event();
  double covered_until_ = 0;
  double seconds_ = 0;
};

}  // namespace gradproj::backends::cuda
