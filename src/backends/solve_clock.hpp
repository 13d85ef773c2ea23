#pragma once

#include <chrono>
#include <mutex>

namespace gradproj::backends {

using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;

inline double seconds_since(Clock::time_point start) {
  return Seconds(Clock::now() - start).count();
}

// Wall time during which at least one solver is at work. Time in which all of them are reading or
// writing is left out.
class SolveClock {
 public:
  // Counts its thread as at work while it lives (+1), or as not at work (-1) inside another Span.
  class Span {
   public:
    Span(SolveClock& clock, int change) : clock_(clock), change_(change) { clock_.add(change_, 0); }
    ~Span() { clock_.add(-change_, 0); }
    Span(const Span&) = delete;
    Span& operator=(const Span&) = delete;

   private:
    SolveClock& clock_;
    int change_;
  };

  struct Reading {
    double seconds = 0;
    double core_seconds = 0;  // summed over the threads
  };

  Span working() { return {*this, 1}; }
  Span paused() { return {*this, -1}; }
  // For a device that begins to work (+1) or has no more to do (-1).
  void count_device(int change) { add(0, change); }
  Reading read() { return add(0, 0); }

 private:
  Reading add(int threads, int devices) {
    const std::lock_guard lock(mutex_);
    const Clock::time_point now = Clock::now();
    const double passed = Seconds(now - last_change_).count();
    if (threads_ > 0 || devices_ > 0) total_.seconds += passed;
    if (threads_ > 0) total_.core_seconds += threads_ * passed;
    last_change_ = now;
    threads_ += threads;
    devices_ += devices;
    return total_;
  }

  std::mutex mutex_;
  int threads_ = 0;
  int devices_ = 0;
  Clock::time_point last_change_;
  Reading total_;
};

}  // namespace gradproj::backends
