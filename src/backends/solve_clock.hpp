#pragma once

#include <chrono>
#include <mutex>

namespace gradproj::backends {

// Wall time during which at least one solver is at work. Time in which all of them are reading or
// writing is left out.
class SolveClock {
 public:
  // Counts its thread as at work while it lives (+1), or as not at work (-1) inside another Span.
  class Span {
   public:
    Span(SolveClock& clock, int change) : clock_(clock), change_(change) { clock_.add(change_); }
    ~Span() { clock_.add(-change_); }
    Span(const Span&) = delete;
    Span& operator=(const Span&) = delete;

   private:
    SolveClock& clock_;
    int change_;
  };

  Span working() { return {*this, 1}; }
  Span paused() { return {*this, -1}; }
  double seconds() const { return total_.count(); }

 private:
  void add(int change) {
    const std::lock_guard lock(mutex_);
    const auto now = std::chrono::steady_clock::now();
    if (workers_ > 0) total_ += now - last_change_;
    last_change_ = now;
    workers_ += change;
  }

  std::mutex mutex_;
  int workers_ = 0;
  std::chrono::steady_clock::time_point last_change_;
  std::chrono::duration<double> total_{0};
};

}  // namespace gradproj::backends
