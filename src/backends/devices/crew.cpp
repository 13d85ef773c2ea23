#include "backends/devices/crew.hpp"

#include <fmt/core.h>
#include <sys/resource.h>
#include <unistd.h>

#include <thread>

#include "backends/devices/background.hpp"

namespace gradproj::backends {
namespace {

std::atomic<bool> has_set_up_a_device = false;

// Held by the one run of `auto` that has the devices. Set-ups would otherwise pile up behind a long
// compile, and runs on several threads would each pin memory of their own.
std::timed_mutex& devices_of_auto() {
  static auto& mutex = *new std::timed_mutex;
  return mutex;
}

// What a step is doing if it takes more than a moment, and the seconds that it then compiles for.
struct SlowStep {
  const char* text;
  double seconds;
};

SlowStep slow_step(SetUpStep step) {
  // ptxas takes 20 s or more for the default method's kernels, and NVRTC at most 3 s for a model.
  constexpr SlowStep kDriver{
      "the GPU's driver is compiling gradproj's kernels, which can take minutes and is "
      "cached; a wheel or `make release` needs no such compile",
      30};
  constexpr SlowStep kModel{
      "compiling the model for the GPU, which takes a few seconds and is cached", 3};
  constexpr SlowStep kOther{"waiting for the GPU to start", 0};
  if (step == SetUpStep::loading_kernels) return kDriver;
  return step == SetUpStep::compiling_model ? kModel : kOther;
}

}  // namespace

// CUDA takes about a second to start, and NVRTC another. Later only memory is to be pinned.
double Crew::expected_setup_seconds() {
  constexpr double kFirstSeconds = 2;
  constexpr double kLaterSeconds = 0.25;
  return has_set_up_a_device ? kLaterSeconds : kFirstSeconds;
}

void Crew::start() {
  end_ = run_in_background([self = shared_from_this()] {
    try {
      self->lead();
    } catch (const std::exception& error) {
      const std::lock_guard lock(self->mutex_);
      if (self->cores_solve() && dynamic_cast<const NoGpu*>(&error) == nullptr)
        self->tell_once(fmt::format("warning: the GPU is not used: {}", error.what()));
      self->give_up(error.what());
      self->has_looked_ = true;
      self->setting_up_ = 0;
      self->changed_.notify_all();
    }
  });
}

void Crew::lead() {
  const Gpus gpus = find_();
  const auto count = static_cast<int>(gpus.devices.size());
  {
    const std::lock_guard lock(mutex_);
    setting_up_ = working_ = count;
    has_looked_ = true;
    changed_.notify_all();
  }
  std::unique_lock turn(devices_of_auto(), std::defer_lock);
  constexpr Seconds kBetweenLooks{0.02};
  while (cores_solve() && !turn.try_lock_until(std::chrono::system_clock::now() + kBetweenLooks)) {
    if (queue_->is_over()) return;
  }

  DeviceTask share = task_;
  share.instances = (task_.instances + count - 1) / count;
  std::vector<std::jthread> threads;
  for (int k = 1; k < count; ++k)
    threads.emplace_back([&, k] { serve(*gpus.library, gpus.devices[k], share); });
  serve(*gpus.library, gpus.devices[0], share);
}

void Crew::serve(const CudaLibrary& library, const DeviceInfo& device, const DeviceTask& task) {
  bool has_joined = false;
  try {
    const std::unique_ptr<DeviceSolver> solver = set_up(library, device.index, task);
    has_set_up_a_device = true;
    WorkQueue::Port port(*queue_, solver->loads());
    has_joined = true;
    note_set_up(&device);
    const DeviceTimes times = solver->solve(port);
    const std::lock_guard lock(mutex_);
    times_.push_back(times);
  } catch (const RunIsOver&) {
    // Nobody is left to tell.
  } catch (const std::exception& error) {
    note_failure(device.index, error);
  }
  if (!has_joined) note_set_up(nullptr);
}

// It has a thread of its own, so that this one can watch the time.
std::unique_ptr<DeviceSolver> Crew::set_up(const CudaLibrary& library, int device,
                                           const DeviceTask& task) {
  constexpr Seconds kSilentStep{1.5};
  constexpr Seconds kBetweenLooks{0.1};
  SetUpStep step = SetUpStep::starting;
  Clock::time_point step_began = Clock::now();
  double compile_seconds = 0;
  const auto enter = [&](SetUpStep next) {
    const std::lock_guard lock(mutex_);
    const Clock::time_point now = Clock::now();
    if (step == SetUpStep::compiling_model || step == SetUpStep::loading_kernels)
      compile_seconds += Seconds(now - step_began).count();
    compile_seconds_ = std::max(compile_seconds_, compile_seconds);
    step = next;
    step_began = now;
  };
  const SetUpWatcher watcher{[&](SetUpStep next) {
                               if (queue_->is_over()) throw RunIsOver();
                               enter(next);
                             },
                             [&](const std::string& text) { tell("warning: " + text); }};
  std::atomic<pid_t> thread = 0;
  auto solver = std::async(std::launch::async, [&] {
    thread = gettid();
    watcher.begin(SetUpStep::starting);
    return library.open(device, task, watcher);
  });

  while (solver.wait_for(kBetweenLooks) != std::future_status::ready) {
    const double seconds_left = queue_->seconds_left();
    const std::lock_guard lock(mutex_);
    if (Clock::now() - step_began < kSilentStep) continue;
    const SlowStep slow = slow_step(step);
    has_announced_a_wait_ = true;
    tell_once(
        fmt::format("notice: {}{}", slow.text, cores_solve() ? "; the cores solve meanwhile" : ""));
    // A compile that the run will not outlast gets only the time that the cores leave.
    constexpr int kLowestPriority = 19;
    if (cores_solve() && seconds_left + seconds_since(step_began) < slow.seconds)
      setpriority(PRIO_PROCESS, thread, kLowestPriority);
  }
  enter(SetUpStep::starting);
  return solver.get();
}

void Crew::note_set_up(const DeviceInfo* joined) {
  const std::lock_guard lock(mutex_);
  if (joined != nullptr) names_[joined->index] = joined->name;
  --setting_up_;
  changed_.notify_all();
}

// A fault is told once, since it may take all the other devices with it.
void Crew::note_failure(int device, const std::exception& error) {
  const bool is_fault = dynamic_cast<const KernelFault*>(&error) != nullptr;
  if (is_fault) note_kernel_fault();
  const std::string failure = fmt::format("CUDA device {} failed: {}", device, error.what());
  const std::lock_guard lock(mutex_);
  const bool is_last = --working_ == 0;
  if (is_last) give_up(failure);
  if (has_had_fault_ || (is_last && !cores_solve())) return;
  has_had_fault_ = is_fault;
  tell_once(fmt::format("warning: {}; {}", failure,
                        cores_solve() ? "the cores take its instances"
                        : is_fault    ? "any device that still works takes its instances"
                                      : "the other devices take its instances"));
}

void Crew::give_up(const std::string& reason) {
  if (cores_solve()) return;
  queue_->abort(std::make_exception_ptr(
      DeviceError(fmt::format("the cuda back end cannot go on: {}\n  help: use the back end cpu, "
                              "or auto to fall back to it",
                              reason))));
}

void Crew::tell(const std::string& text) {
  const std::lock_guard lock(mutex_);
  tell_once(text);
}

void Crew::tell_once(const std::string& text) {
  try {
    if (notify_ && told_.insert(text).second) notify_(text);
  } catch (...) {
    queue_->abort(std::current_exception());
  }
}

bool Crew::is_set_up_within(Seconds time) {
  Lock lock(mutex_);
  return changed_.wait_for(lock, time, [&] { return has_looked_ && setting_up_ <= 0; });
}

Crew::Report Crew::dismiss() {
  // A driver that is too old, or a library that is missing, shows at once. Even the shortest run
  // that has asked for the devices should tell of that.
  constexpr Seconds kLongestLook{0.1};
  if (!cores_solve() && is_set_up_within(Seconds(0))) end_.wait();
  Lock lock(mutex_);
  changed_.wait_for(lock, kLongestLook, [&] { return has_looked_; });
  if (cores_solve() && has_announced_a_wait_ && setting_up_ > 0) {
    tell_once(
        "notice: the run has ended before the GPU was ready; a run on the cuda back end would wait "
        "for its compiles, and cache them");
  }
  notify_ = nullptr;

  Report report{.devices = {}, .compile_seconds = compile_seconds_, .times = {}};
  for (const auto& [index, name] : names_)
    report.devices += (report.devices.empty() ? "" : ", ") + name;
  for (const DeviceTimes& times : times_) {
    const auto count = static_cast<double>(times_.size());
    report.times.kernels += times.kernels / count;
    report.times.transfers += times.transfers / count;
    report.times.host += times.host / count;
  }
  return report;
}

}  // namespace gradproj::backends
