#include "backends/run.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>
#include <thread>

#include "backends/devices/crew.hpp"
#include "backends/instruction_set.hpp"

namespace gradproj::backends {
namespace {

constexpr std::int64_t kUnknownSize = std::int64_t{1} << 40;

class Run {
 public:
  Run(const RunRequest& request, Batch& batch, const Options& options)
      : request_(request),
        problem_(request.problem),
        options_(options),
        instances_(std::max<std::int64_t>(request.expected_instances.value_or(kUnknownSize), 1)),
        lanes_(is(Backend::reference) ? InstructionSet{"scalar", &kernels::kScalarKernels}
                                      : chosen_instruction_set()),
        threads_(thread_count()),
        queue_(std::make_shared<WorkQueue>(
            batch, WorkQueue::Plan{{problem_.input_count, problem_.result.size, chunk_size()},
                                   request.traffic,
                                   request.expected_instances,
                                   threads_,
                                   !is(Backend::cuda)})) {}

  RunReport finish() {
    guarded([&] { solve(); });
    if (porter_.joinable()) porter_.join();
    report_.solve_seconds = queue_->clock().read().seconds;
    const Crew::Report crew = crew_ ? crew_->dismiss() : Crew::Report();
    queue_->rethrow_if_aborted();

    report_.on_gpu = queue_->solved_on_devices();
    report_.times.device = crew.times;
    const std::string cores =
        fmt::format("{}, {} thread{}", lanes_.name, threads_, threads_ == 1 ? "" : "s");
    if (is(Backend::cuda)) {
      report_.backend = Backend::cuda;
      report_.device = crew.devices;
      report_.times.compile = crew.compile_seconds;
    } else if (report_.on_gpu > 0) {
      report_.backend = Backend::cuda;
      report_.device = crew.devices + " and " + cores;
    } else {
      report_.backend = is(Backend::reference) ? Backend::reference : Backend::cpu;
      report_.device = cores;
    }
    return report_;
  }

 private:
  bool is(Backend backend) const { return options_.backend == backend; }

  // An exception ends the run for all threads.
  void guarded(const std::function<void()>& work) {
    try {
      work();
    } catch (...) {
      queue_->abort(std::current_exception());
    }
  }

  int thread_count() const {
    // A large model gets fewer threads, not all of the machine's memory.
    constexpr std::size_t kPoolBytes = std::size_t{1} << 30U;
    if (is(Backend::reference)) return 1;
    const int width = lanes_.kernels->width;
    const auto affordable =
        static_cast<std::int64_t>(kPoolBytes / LaneMemory::bytes_for(problem_, width));
    return static_cast<int>(
        std::clamp<std::int64_t>(std::min(affordable, (instances_ + width - 1) / width), 1,
                                 options_.threads > 0 ? options_.threads : available_cores()));
  }

  // Chunks are small enough to spread a short batch over all solvers and to stay in cache, and
  // large enough that the queue's lock is rarely taken.
  int chunk_size() const {
    constexpr std::int64_t kChunksPerSolver = 16;
    const bool alone = threads_ == 1 && !is(Backend::cuda);
    return static_cast<int>(
        std::clamp(alone ? instances_ : instances_ / (kChunksPerSolver * threads_), kSmallestChunk,
                   largest_chunk(problem_.input_count + problem_.result.size)));
  }

  // As many as stay in a core's second cache, and leave a short batch enough to fill all threads.
  int packs_for_each_thread() const {
    constexpr std::int64_t kCacheBytes = std::int64_t{256} * 1024;
    constexpr std::int64_t kMostPacks = 8;
    // Lanes idle while the last instances finish, so each should have many to solve before that.
    constexpr std::int64_t kInstancesPerLane = 16;
    if (is(Backend::reference)) return 1;
    const int width = lanes_.kernels->width;
    const auto bytes = static_cast<std::int64_t>(LaneMemory::bytes_for(problem_, width));
    const std::int64_t plenty = instances_ / (kInstancesPerLane * width * threads_);
    return static_cast<int>(
        std::clamp<std::int64_t>(std::min(kCacheBytes / bytes, plenty), 1, kMostPacks));
  }

  void start_devices() {
    const auto crew = std::make_shared<Crew>(
        request_.find_devices,
        DeviceTask{request_.copy_problem(), request_.method, request_.traffic,
                   queue_->plan().chunk.size, options_.pool, instances_, &jit::kCudaKernels},
        queue_, options_.on_notice);
    crew->start();
    crew_ = crew;
  }

  // A report of progress lets the caller stop the run, even during a compile.
  void set_up_devices() {
    constexpr Seconds kBetweenReports{0.25};
    start_devices();
    while (!crew_->is_set_up_within(kBetweenReports)) {
      if (options_.on_progress) options_.on_progress(0);
    }
  }

  // The cores do not need them, so a process that can start no more threads goes on without.
  void start_devices_beside_cores() try {
    porter_ = std::jthread([this] { guarded([&] { queue_->serve_as_porter(); }); });
    start_devices();
  } catch (const std::system_error&) {
  }

  // A set-up shares the cores with the solvers, and must end before they would have without it.
  void plan_devices() {
    if (const char* least =
            std::getenv("GRADPROJ_CUDA_THRESHOLD")) {  // NOLINT(concurrency-mt-unsafe)
      if (static_cast<double>(instances_) >= std::strtod(least, nullptr))
        start_devices_beside_cores();
      return;
    }
    queue_->when_longer_than(Crew::expected_setup_seconds() * (threads_ + 1) / threads_,
                             [this] { start_devices_beside_cores(); });
  }

  void solve() {
    const Clock::time_point start = Clock::now();
    const EmittedCode code = [&] {
      const auto working = queue_->clock().working();
      if (is(Backend::cuda)) set_up_devices();
      return EmittedCode(problem_, *lanes_.kernels);
    }();
    report_.times.setup = report_.times.compile = seconds_since(start);
    if (is(Backend::automatic)) plan_devices();

    const auto work = [&] {
      guarded([&] {
        solve_on_lanes(problem_, {*lanes_.kernels, packs_for_each_thread(), &code}, request_.method,
                       *queue_, queue_->clock(), request_.observer);
      });
    };
    std::vector<std::jthread> threads;
    try {
      for (int index = 1; index < threads_; ++index) threads.emplace_back(work);
    } catch (const std::system_error& error) {
      queue_->abort(std::make_exception_ptr(DeviceError(fmt::format(
          "cannot start {} threads: {}\n  help: lower --threads", threads_, error.what()))));
    }
    work();
    threads.clear();
    report_.times.rest = seconds_since(start) - report_.times.setup;
  }

  const RunRequest& request_;
  const kernels::Problem& problem_;
  const Options& options_;
  const std::int64_t instances_;
  const InstructionSet lanes_;
  const int threads_;
  const std::shared_ptr<WorkQueue> queue_;
  std::shared_ptr<Crew> crew_;
  std::jthread porter_;
  RunReport report_;
};

}  // namespace

RunReport run(const RunRequest& request, Batch& batch, const Options& options) {
  return Run(request, batch, options).finish();
}

bool cuda_is_simulated() {
  return std::getenv("PTXSIM") != nullptr;
}  // NOLINT(concurrency-mt-unsafe)

}  // namespace gradproj::backends
