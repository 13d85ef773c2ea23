#pragma once

#include <atomic>
#include <chrono>
#include <csignal>
#include <cstdint>
#include <mutex>
#include <optional>
#include <string>
#include <thread>

namespace gradproj::cli {

// A thread beside a run. It draws the progress bar, and on Ctrl-C ends the program between two
// writes, at once even if the instances under way are slow. Create it before the solver's threads,
// which inherit its signal mask.
class RunMonitor {
 public:
  struct Settings {
    std::optional<std::int64_t> total;
    bool show_bar = false;
    bool show_speed = true;
    bool counts_failures = true;
    std::string advice;  // for someone who has interrupted the run
  };

  explicit RunMonitor(Settings settings);
  ~RunMonitor();
  RunMonitor(const RunMonitor&) = delete;
  RunMonitor& operator=(const RunMonitor&) = delete;

  // An interrupt waits while this is held.
  [[nodiscard]] std::unique_lock<std::timed_mutex> writing() { return std::unique_lock(writing_); }
  void set_finished(std::int64_t count) { finished_ = count; }
  void add(std::int64_t finished, std::int64_t failed);

 private:
  void watch();
  void draw();
  void erase() const;
  void end_by(int signal);

  Settings settings_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  std::atomic<std::int64_t> finished_ = 0;
  std::atomic<std::int64_t> failed_ = 0;
  std::atomic<bool> is_over_ = false;
  bool has_drawn_ = false;
  std::timed_mutex writing_;
  sigset_t signals_{};
  sigset_t earlier_mask_{};
  std::thread thread_;
};

}  // namespace gradproj::cli
