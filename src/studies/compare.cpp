#include "studies/compare.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "backends/cuda_library.hpp"
#include "batch/sinks/collectors.hpp"
#include "batch/sources/start_instances.hpp"
#include "batch/sources/stored_instances.hpp"
#include "gradproj/gradproj.hpp"
#include "studies/agreement.hpp"
#include "studies/sweep.hpp"

namespace gradproj::studies {
namespace {

using kernels::kNaN;

// A back end that would take longer than this over a batch is given a sample of it.
constexpr double kSecondsPerRun = 2;
constexpr double kSecondsPerScalingRun = 0.3;

[[noreturn]] void refuse_large_batch() {
  throw InputError(
      "this batch is too large to compare, which holds all of it in memory\n  help: use fewer "
      "instances, or sweep, whose memory does not grow with their number");
}

// Of the inputs of a batch. One of unknown size counts as empty.
double expected_values(const batch::Instances& instances) {
  return static_cast<double>(instances.expected_size().value_or(0)) *
         static_cast<double>(instances.inputs().size());
}

StoredBatch store(batch::Instances& instances) try {
  constexpr std::size_t kMostValues = std::size_t{1} << 28U;
  constexpr int kRowsPerRead = 4096;  // few enough that the limit is not overshot by much
  // The size of a long table is only an estimate.
  if (expected_values(instances) > 2.0 * kMostValues) refuse_large_batch();
  StoredBatch batch{instances.inputs(), {}, 0};
  backends::Chunk chunk;
  while (instances.read(chunk, kRowsPerRead), chunk.size > 0) {
    chunk.inputs.resize(chunk.size * batch.inputs.size());
    instances.prepare(chunk);
    batch.values.insert(batch.values.end(), chunk.inputs.begin(), chunk.inputs.end());
    batch.size += chunk.size;
    if (batch.values.size() > kMostValues) refuse_large_batch();
  }
  if (batch.size == 0)
    throw InputError("there are no instances to compare\n  help: give the table some rows");
  return batch;
} catch (const std::bad_alloc&) {
  refuse_large_batch();
}

// `count` instances spread over the batch. A smaller sample is part of every larger one, so that
// any two can be compared.
std::vector<std::int64_t> sample_of(std::int64_t size, std::int64_t count) {
  // Its multiples spread evenly around a circle, however many of them are taken.
  constexpr double kGoldenSection = 0.6180339887;
  auto stride = static_cast<std::int64_t>(kGoldenSection * static_cast<double>(size)) + 1;
  while (std::gcd(stride, size) != 1) ++stride;
  std::vector<std::int64_t> rows(count);
  for (std::int64_t k = 0; k < count; ++k) rows[k] = count == size ? k : k * stride % size;
  std::ranges::sort(rows);
  return rows;
}

bool cuda_is_present() {
  try {
    return !backends::cuda_library().devices().empty();
  } catch (const DeviceError&) {
    return false;
  }
}

std::vector<Backend> backends_to_run(std::vector<Backend> backends) {
  if (backends.empty()) {
    backends = {Backend::reference, Backend::cpu};
    if (cuda_is_present()) backends.push_back(Backend::cuda);
  }
  if (std::ranges::count(backends, Backend::automatic) > 0) {
    throw InputError(
        "'auto' is not a back end to compare\n  help: choose from reference, cpu and cuda");
  }
  // The reference comes first, so that the others are measured against it.
  std::ranges::sort(backends, std::greater());
  backends.erase(std::unique(backends.begin(), backends.end()), backends.end());
  return backends;
}

class Stopwatch {
 public:
  Stopwatch(const plan::Job& job, const StoredBatch& batch, Options options, Backend backend)
      : job_(job), batch_(batch), options_(std::move(options)), answers_{backend, {}, {}} {
    options_.backend = backend;
  }

  // Grows a sample until it is the whole `size` or takes long enough, which also warms up.
  Run time(std::int64_t size, double budget) {
    constexpr int kRepeats = 3;
    constexpr std::int64_t kFirstSample = 256;  // small, since nothing is known yet of the speed
    // A very short run predicts a long one badly, so the sample grows by at most this factor.
    constexpr double kMostGrowth = 16;
    // A run is long enough once the budget holds no more than this many of it.
    constexpr double kRunsPerBudget = 4;
    static_assert(kRunsPerBudget >= 2 && kMostGrowth >= 2, "even a sample of one must grow");
    const bool simulated = options_.backend == Backend::cuda && backends::cuda_is_simulated();
    std::int64_t count = std::min(size, kFirstSample);
    SweepReport report = run(count);
    while (count < size && warm_seconds(report) < budget / kRunsPerBudget) {
      const double growth = std::min(kMostGrowth, budget / warm_seconds(report));
      count = std::min(size, static_cast<std::int64_t>(growth * static_cast<double>(count)));
      report = run(count);
    }
    std::vector<SweepReport> repeats{report};
    if (!simulated) {
      repeats.clear();
      while (repeats.size() < kRepeats) repeats.push_back(run(count));
    }
    std::ranges::sort(repeats, {}, warm_seconds);
    report = repeats[repeats.size() / 2];

    Run result{.summary = report, .batch_size = size, .speedup = kNaN};
    result.summary.solve_seconds = simulated ? kNaN : warm_seconds(report);
    result.setup_seconds = simulated ? kNaN : report.setup_seconds;
    result.transfer_seconds = simulated ? kNaN : report.transfer_seconds;
    result.instances_per_second = static_cast<double>(count) / result.summary.solve_seconds;
    return result;
  }

  // Of the last run.
  Answers take_answers() { return std::move(answers_); }

 private:
  static double warm_seconds(const SweepReport& report) {
    return report.solve_seconds - report.setup_seconds;
  }

  SweepReport run(std::int64_t count) {
    if (std::ssize(answers_.instances) != count) answers_.instances = sample_of(batch_.size, count);
    batch::StoredInstances instances(batch_.inputs, batch_.values, answers_.instances);
    batch::RawResults raw;
    raw.fields.reserve(count * job_.program.shape.result.size);
    SweepReport report = sweep(job_, instances, raw, options_);
    answers_.results = std::move(raw.fields);
    return report;
  }

  const plan::Job& job_;
  const StoredBatch& batch_;
  Options options_;
  Answers answers_;
};

// The runs of one method at one size, the reference first if it is there.
void set_speedups(std::span<Run> runs) {
  if (runs.front().summary.backend != Backend::reference) return;
  for (Run& run : runs) run.speedup = run.instances_per_second / runs.front().instances_per_second;
}

std::optional<std::int64_t> find_crossover(const std::vector<Run>& scaling) {
  const auto whole_seconds = [](const Run& run) {
    return run.setup_seconds + static_cast<double>(run.batch_size) / run.instances_per_second;
  };
  std::optional<std::int64_t> crossover;
  for (std::size_t i = 1; i < scaling.size(); ++i) {
    const Run& cpu = scaling[i - 1];
    const Run& cuda = scaling[i];
    if (cpu.summary.backend != Backend::cpu || cuda.summary.backend != Backend::cuda ||
        cuda.summary.method != scaling.front().summary.method) {
      continue;
    }
    const bool faster = whole_seconds(cuda) < whole_seconds(cpu);
    crossover = faster ? std::optional(crossover.value_or(cuda.batch_size)) : std::nullopt;
  }
  return crossover;
}

void compare_backends(const plan::Job& job, const StoredBatch& batch,
                      const std::vector<Backend>& backends, const Options& options, Referee referee,
                      Comparison& comparison) {
  std::vector<Answers> earlier;
  for (const Backend backend : backends) {
    Stopwatch stopwatch(job, batch, options, backend);
    Run& run = comparison.runs.emplace_back(stopwatch.time(batch.size, kSecondsPerRun));
    Answers answers = stopwatch.take_answers();
    std::vector<std::int64_t> other_minima;
    for (const Answers& other : earlier)
      referee.judge(other, answers, run, other_minima, comparison.disagreements);
    std::ranges::sort(other_minima);
    run.other_minima = std::unique(other_minima.begin(), other_minima.end()) - other_minima.begin();
    earlier.push_back(std::move(answers));
  }
  set_speedups(std::span(comparison.runs).last(backends.size()));
}

void time_scaling(const plan::Job& job, const StoredBatch& batch,
                  const std::vector<Backend>& backends, const Options& options,
                  Comparison& comparison) {
  constexpr std::int64_t kSizeRatio = 4;  // keeps the table short, even for millions of instances
  for (std::int64_t size = 1; size < batch.size; size *= kSizeRatio) {
    for (const Backend backend : backends) {
      comparison.scaling.push_back(
          Stopwatch(job, batch, options, backend).time(size, kSecondsPerScalingRun));
    }
    set_speedups(std::span(comparison.scaling).last(backends.size()));
  }
  comparison.scaling.insert(comparison.scaling.end(), comparison.runs.end() - std::ssize(backends),
                            comparison.runs.end());
}

}  // namespace

Comparison compare(const model::ModelSource& source, batch::Instances& points, const Starts* starts,
                   const CompareOptions& what, const Options& options) {
  const std::vector<Backend> backends = backends_to_run(what.backends);
  // Every method is compiled first, so that one that does not fit is refused at once.
  std::vector<std::pair<Options, plan::Job>> jobs;
  for (const std::string& method :
       what.methods.empty() ? std::vector{options.method} : what.methods) {
    Options own = options;
    own.method = method;
    own.duals = own.sensitivity = false;
    if (!jobs.empty()) own.on_notice = nullptr;
    plan::Job job =
        plan::make_job(source, points.inputs(), own,
                       starts == nullptr ? plan::JobExtras() : batch::spread_starts(*starts));
    jobs.emplace_back(std::move(own), std::move(job));
  }

  std::optional<batch::StartInstances> started;
  if (starts != nullptr)
    started.emplace(points, *starts, static_cast<int>(jobs.front().second.variables.size()));
  const StoredBatch batch = store(started ? *started : points);

  Comparison comparison;
  comparison.instances = batch.size;
  for (auto& [own, job] : jobs) {
    Options quiet = own;
    quiet.on_notice = nullptr;
    own.on_notice = options.on_notice;
    try {
      compare_backends(job, batch, backends, own, Referee(source, batch, quiet), comparison);
      if (what.scaling) time_scaling(job, batch, backends, own, comparison);
    } catch (const std::bad_alloc&) {
      // The results are held too. Fewer numbers than this are not what fills a memory.
      constexpr std::int64_t kManyResults = 1'000'000;
      if (batch.size * job.program.shape.result.size < kManyResults) throw;
      refuse_large_batch();
    }
  }
  comparison.crossover = find_crossover(comparison.scaling);
  comparison.versions = fmt::format("gradproj {}", version());
  if (backends.back() == Backend::cuda)
    comparison.versions += ", " + backends::cuda_library().versions();
  return comparison;
}

}  // namespace gradproj::studies
