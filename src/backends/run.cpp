#include "backends/run.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>
#include <thread>

#include "backends/cuda_library.hpp"
#include "backends/instruction_set.hpp"
#include "backends/work_queue.hpp"
#include "gradproj/error.hpp"

namespace gradproj::backends {
namespace {

using kernels::Problem;

constexpr std::int64_t kUnknownSize = std::int64_t{1} << 40;

// Runs work(0) on this thread and work(1), ... on others. An exception aborts the queue.
void in_parallel(int count, WorkQueue& queue, const std::function<void(int)>& work) {
  const auto guarded = [&](int index) {
    try {
      work(index);
    } catch (...) {
      queue.abort(std::current_exception());
    }
  };
  std::vector<std::jthread> threads;
  try {
    for (int index = 1; index < count; ++index) threads.emplace_back(guarded, index);
  } catch (const std::system_error& error) {
    queue.abort(std::make_exception_ptr(DeviceError(
        fmt::format("cannot start {} threads: {}\n  help: lower --threads", count, error.what()))));
  }
  guarded(0);
}

// A rough count of the multiply-adds in solving one instance.
double work_per_instance(const Problem& problem) {
  constexpr double kTypicalRounds = 8;
  // A round has a fixed cost, runs the tape, takes a few products with the Jacobian and with dense
  // matrices of order n, and factors one.
  constexpr double kWorkPerRound = 200;
  constexpr double kJacobianProducts = 4;
  constexpr double kDenseProducts = 10;
  constexpr double kShareWhenCompiled = 0.25;  // what the compiled path leaves of that
  const double share = problem.path == kernels::CompiledPath::off ? 1 : kShareWhenCompiled;
  const double n = problem.n;
  const double tape = problem.segment_start[static_cast<int>(kernels::Segment::hessian) + 1];
  return share * kTypicalRounds *
         (kWorkPerRound + 2 * tape + kJacobianProducts * problem.jacobian.row_start[problem.m] +
          n * n * (kDenseProducts + n));
}

// Starting CUDA takes about a second, in which a core does some 2e9 of those multiply-adds.
// Compiling the path takes another.
bool repays_cuda_start(const Problem& problem, std::int64_t instances, int cores) {
  constexpr double kWorkPerCoreSecond = 2e9;
  constexpr std::int64_t kLeastInstances = 4096;
  if (const char* threshold =
          std::getenv("GRADPROJ_CUDA_THRESHOLD")) {  // NOLINT(concurrency-mt-unsafe)
    return static_cast<double>(instances) >= std::strtod(threshold, nullptr);
  }
  const double seconds = problem.path == kernels::CompiledPath::off ? 1 : 2;
  return instances >= kLeastInstances &&
         static_cast<double>(instances) * work_per_instance(problem) >
             seconds * kWorkPerCoreSecond * cores;
}

class Run {
 public:
  Run(const RunRequest& request, Batch& batch, const Options& options)
      : request_(request),
        problem_(request.problem),
        batch_(batch),
        options_(options),
        instances_(std::max<std::int64_t>(request.expected_instances.value_or(kUnknownSize), 1)),
        threads_(options.threads > 0 ? options.threads : available_cores()) {}

  RunReport finish() {
    const bool automatic = options_.backend == Backend::automatic;
    if (options_.backend == Backend::cuda ||
        (automatic && repays_cuda_start(problem_, instances_, threads_))) {
      open_devices();
    }
    if (devices_.empty() && !automatic && options_.backend == Backend::cuda) throw_failure();

    WorkQueue queue(batch_, queue_shape());
    if (!devices_.empty()) solve_on_devices(queue);
    if (!queue.is_finished()) {
      if (options_.backend == Backend::cuda) throw_failure();
      if (!failure_.empty()) warn(fmt::format("{}; continuing on the cpu back end", failure_));
      solve_on_cpu(queue);
    }
    queue.rethrow_if_aborted();
    report_.solve_seconds = clock_.seconds();
    return report_;
  }

 private:
  void warn(const std::string& message) const {
    if (options_.on_notice) options_.on_notice("warning: " + message);
  }

  [[noreturn]] void throw_failure() const {
    throw DeviceError(fmt::format(
        "the cuda back end cannot go on: {}\n  help: use --backend cpu, or auto to fall back to it",
        failure_));
  }

  // The last failure is reported by whoever decides what becomes of the run.
  void note_failure(int device, const DeviceError& error, bool others_remain) {
    failure_ = fmt::format("CUDA device {} failed: {}", device, error.what());
    if (others_remain) warn(fmt::format("{}; the other devices take its instances", failure_));
  }

  void open_devices() {
    const auto working = clock_.working();
    const auto start = std::chrono::steady_clock::now();
    std::vector<DeviceInfo> infos;
    try {
      infos = cuda_library().devices();
    } catch (const DeviceError& error) {
      // Having no device is no failure under auto.
      if (options_.backend == Backend::cuda) failure_ = error.what();
      return;
    }
    const int count = static_cast<int>(infos.size());
    for (int device = 0; device < count; ++device) {
      try {
        const std::int64_t share = (instances_ + count - 1) / count;
        devices_.push_back({device, cuda_library().open(device, problem_, request_.method,
                                                        options_.pool, share, jit::kCudaKernels)});
        report_.device += (report_.device.empty() ? "" : ", ") + infos[device].name;
      } catch (const DeviceError& error) {
        note_failure(device, error, device + 1 < count || !devices_.empty());
      }
    }
    report_.setup_seconds =
        std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  }

  // Chunks are small enough to spread a short batch over all solvers and to stay in cache, and
  // large enough that the queue's lock is rarely taken.
  WorkQueue::Shape queue_shape() const {
    constexpr std::int64_t kChunksPerSolver = 16;
    const std::int64_t solvers = devices_.empty() ? threads_ : std::ssize(devices_);
    std::int64_t size =
        std::clamp(solvers == 1 ? instances_ : instances_ / (kChunksPerSolver * solvers),
                   kSmallestChunk, largest_chunk(problem_.input_count + problem_.result.size));
    for (const Device& device : devices_)
      size = std::min(size, kMostPoolsInChunk * device.solver->pool());
    std::int64_t window = kChunksPerSolver * threads_;
    for (const Device& device : devices_)
      window += kChunksPerSolver * (device.solver->pool() / size + 1);
    return {problem_.input_count, problem_.result.size, static_cast<int>(size),
            static_cast<std::size_t>(window)};
  }

  void solve_on_devices(WorkQueue& queue) {
    const auto working = clock_.working();
    report_.backend = Backend::cuda;
    const int count = static_cast<int>(devices_.size());
    std::mutex mutex;
    int running = count;
    in_parallel(count + threads_, queue, [&](int index) {
      if (index >= count) return queue.serve_as_io_worker();
      Device& device = devices_[index];
      std::optional<DeviceError> failure;
      try {
        device.solver->solve(queue);
      } catch (const DeviceError& error) {
        failure = error;
      }
      const std::lock_guard lock(mutex);
      report_.transfer_seconds += device.solver->transfer_seconds();
      if (failure) note_failure(device.index, *failure, running > 1);
      if (--running == 0) queue.dismiss_io_workers();
    });
    devices_.clear();
  }

  // As many as stay in a core's second cache, and leave a short batch enough to fill all threads.
  int packs_for_each_thread(int width, int threads) const {
    constexpr std::int64_t kCacheBytes = std::int64_t{256} * 1024;
    constexpr std::int64_t kMostPacks = 8;
    // Lanes idle while the last instances finish, so each should have many to solve before that.
    constexpr std::int64_t kInstancesPerLane = 16;
    const auto bytes = static_cast<std::int64_t>(LaneMemory::bytes_for(problem_, width));
    const std::int64_t plenty = instances_ / (kInstancesPerLane * width * threads);
    return static_cast<int>(
        std::clamp<std::int64_t>(std::min(kCacheBytes / bytes, plenty), 1, kMostPacks));
  }

  void solve_on_cpu(WorkQueue& queue) {
    // A large model gets fewer threads, not all of the machine's memory.
    constexpr std::size_t kPoolBytes = std::size_t{1} << 30U;
    const bool reference = options_.backend == Backend::reference;
    const InstructionSet set =
        reference ? InstructionSet{"scalar", &kernels::kScalarKernels} : chosen_instruction_set();
    const int width = set.kernels->width;
    const auto affordable =
        static_cast<std::int64_t>(kPoolBytes / LaneMemory::bytes_for(problem_, width));
    const auto threads = static_cast<int>(std::clamp<std::int64_t>(
        std::min(affordable, (instances_ + width - 1) / width), 1, reference ? 1 : threads_));

    const int packs = reference ? 1 : packs_for_each_thread(width, threads);

    report_.backend = reference ? Backend::reference : Backend::cpu;
    report_.device = fmt::format("{}, {} thread{}", set.name, threads, threads == 1 ? "" : "s");
    const EmittedCode code = [&] {
      const auto working = clock_.working();
      return EmittedCode(problem_, *set.kernels);
    }();
    in_parallel(threads, queue, [&](int /*index*/) {
      solve_on_lanes(problem_, {*set.kernels, packs, &code}, request_.method, queue, clock_,
                     request_.observer);
    });
  }

  struct Device {
    int index;
    std::unique_ptr<DeviceSolver> solver;
  };

  const RunRequest& request_;
  const Problem& problem_;
  Batch& batch_;
  const Options& options_;
  std::int64_t instances_;
  int threads_;
  std::vector<Device> devices_;
  std::string failure_;
  SolveClock clock_;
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
