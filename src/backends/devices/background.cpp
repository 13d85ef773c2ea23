#include "backends/devices/background.hpp"

#include <pthread.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <thread>
#include <vector>

namespace gradproj::backends {
namespace {

struct Threads {
  std::mutex mutex;
  std::vector<std::shared_future<void>> ends;
};

// It is never freed, since it is needed at exit. A forked child has none of its parent's threads.
Threads* background = new Threads;

void wait_for_background() {
  constexpr Seconds kSilentWait{1};
  if (background_ends_within(kSilentWait)) return;
  std::fputs(
      "gradproj: waiting for the GPU's compiler to end, which keeps its work for next time\n",
      stderr);
  while (!background_ends_within(kSilentWait)) {
  }
}

// exit() destroys the objects of its own thread before any other, and so before those of libraries
// that were loaded later than any atexit() of ours. That is only for when another thread exits.
struct WaitAtExit {
  ~WaitAtExit() { wait_for_background(); }
};

void wait_when_main_thread_exits() {
  if (gettid() != getpid()) return;
  thread_local const WaitAtExit wait;
}

[[maybe_unused]] const bool kIsGuarded = [] {
  wait_when_main_thread_exits();
  pthread_atfork(nullptr, nullptr, [] { background = new Threads; });
  return true;
}();

}  // namespace

std::shared_future<void> run_in_background(std::function<void()> work) {
  [[maybe_unused]] static const int registered = std::atexit(wait_for_background);
  std::promise<void> end;
  std::shared_future<void> future = end.get_future();
  std::thread([end = std::move(end), work = std::move(work)]() mutable {
    end.set_value_at_thread_exit();
    work();
  }).detach();

  const std::lock_guard lock(background->mutex);
  std::erase_if(background->ends, [](const std::shared_future<void>& each) {
    return each.wait_for(Seconds(0)) == std::future_status::ready;
  });
  return background->ends.emplace_back(std::move(future));
}

bool background_ends_within(Seconds time) {
  const auto deadline = Clock::now() + time;
  std::unique_lock lock(background->mutex);
  const std::vector<std::shared_future<void>> ends = background->ends;
  lock.unlock();
  return std::ranges::all_of(ends, [&](const std::shared_future<void>& each) {
    return each.wait_until(deadline) == std::future_status::ready;
  });
}

}  // namespace gradproj::backends
