#include "cli/run_monitor.hpp"

#include <fmt/core.h>
#include <pthread.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdio>

#include "cli/report.hpp"

namespace gradproj::cli {
namespace {

// Wakes the thread at the end of the run. It is harmless if it comes from elsewhere.
constexpr int kWakeSignal = SIGURG;

bool is_ignored(int signal) {
  struct sigaction action {};
  return sigaction(signal, nullptr, &action) == 0 && action.sa_handler == SIG_IGN;
}

std::string clock_time(double seconds) {
  constexpr double kMostSeconds = 1e12;  // keeps a wild estimate within an integer
  const std::int64_t whole = std::llround(std::min(seconds, kMostSeconds));
  if (whole < 3600) return fmt::format("{}:{:02}", whole / 60, whole % 60);
  return fmt::format("{}:{:02}:{:02}", whole / 3600, whole / 60 % 60, whole % 60);
}

std::size_t terminal_columns() {
  constexpr int kUsualColumns = 80;  // for a terminal that does not tell
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col
                                                                         : kUsualColumns;
}

std::string bar_of(double share) {
  constexpr std::size_t kWidth = 16;
  return fmt::format("[{:{}}] {:3}%  ", std::string(static_cast<std::size_t>(share * kWidth), '#'),
                     kWidth, static_cast<int>(100 * share));
}

}  // namespace

RunMonitor::RunMonitor(Settings settings) : settings_(std::move(settings)) {
  sigemptyset(&signals_);
  sigaddset(&signals_, kWakeSignal);
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    if (!is_ignored(signal)) sigaddset(&signals_, signal);  // as under nohup
  }
  pthread_sigmask(SIG_BLOCK, &signals_, &earlier_mask_);
  thread_ = std::thread([this] { watch(); });
}

RunMonitor::~RunMonitor() {
  is_over_ = true;
  pthread_kill(thread_.native_handle(), kWakeSignal);
  thread_.join();
  erase();
  pthread_sigmask(SIG_SETMASK, &earlier_mask_, nullptr);
}

void RunMonitor::add(std::int64_t finished, std::int64_t failed) {
  finished_ += finished;
  failed_ += failed;
}

void RunMonitor::watch() {
  constexpr timespec kRedrawAfter{.tv_sec = 0, .tv_nsec = 200'000'000};
  while (!is_over_) {
    const int signal = sigtimedwait(&signals_, nullptr, &kRedrawAfter);
    if (signal > 0 && signal != kWakeSignal) end_by(signal);
    if (signal < 0 && settings_.show_bar) draw();
  }
}

void RunMonitor::draw() {
  const std::int64_t finished = finished_;
  const auto done = static_cast<double>(finished);
  // The size of a long table is an estimate, which the run may pass.
  const auto total = static_cast<double>(std::max(settings_.total.value_or(0), finished));
  std::string line = settings_.total && total > 0 ? bar_of(done / total) : "";
  line += with_separators(finished);
  if (settings_.counts_failures) line += fmt::format("  {} failed", with_separators(failed_));
  if (settings_.show_speed && finished > 0) {
    const double rate =
        done / std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
    line += fmt::format("  {}/s", with_separators(std::llround(rate)));
    if (settings_.total) line += fmt::format("  {} left", clock_time((total - done) / rate));
  }
  // A line that wrapped could not be drawn over.
  std::fprintf(stderr, "\x1b[K%s\r", line.substr(0, terminal_columns() - 1).c_str());
  has_drawn_ = true;
}

void RunMonitor::erase() const {
  if (has_drawn_) std::fputs("\r\x1b[K", stderr);
}

// Dying of the signal, and not exiting, lets the shell stop a loop around this program.
void RunMonitor::end_by(int signal) {
  // A pipe that nobody reads would hold the lock for ever.
  constexpr std::chrono::seconds kLongestWait{2};
  const std::unique_lock between_writes(writing_, kLongestWait);
  erase();
  std::fprintf(stderr, "gradproj: interrupted after %s instances\n%s",
               with_separators(finished_).c_str(), finished_ > 0 ? settings_.advice.c_str() : "");
  pthread_sigmask(SIG_UNBLOCK, &signals_, nullptr);
  std::raise(signal);
  // The first process of a container is immune to signals that it does not handle.
  _exit(128 + signal);
}

}  // namespace gradproj::cli
