#include "studies/compare.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "backends/instruction_set.hpp"
#include "batch/sources/start_instances.hpp"
#include "gradproj/gradproj.hpp"
#include "studies/stopwatch.hpp"

namespace gradproj::studies {
namespace {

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

// A GPU that is there but cannot be used is what its owner most needs to hear of.
void warn_of_gpu(const DeviceError& error, const Options& options) {
  const std::string_view cause = error.what();
  if (options.on_notice)
    options.on_notice(
        fmt::format("warning: the GPU is not used: {}", cause.substr(0, cause.find('\n'))));
}

bool cuda_is_usable(const Options& options) {
  try {
    return !backends::find_gpus().devices.empty();
  } catch (const backends::NoGpu&) {
    return false;
  } catch (const DeviceError& error) {
    warn_of_gpu(error, options);
    return false;
  }
}

std::vector<Backend> backends_to_run(std::vector<Backend> backends, const Options& options) {
  if (backends.empty()) {
    backends = {Backend::reference, Backend::cpu};
    if (cuda_is_usable(options)) backends.push_back(Backend::cuda);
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

void compare_backends(std::span<Stopwatch> stopwatches, Referee referee, Comparison& comparison) {
  std::vector<Answers> earlier;
  for (Stopwatch& stopwatch : stopwatches) {
    Run& run = comparison.runs.emplace_back(stopwatch.time(comparison.instances, kSecondsPerRun));
    Answers answers = stopwatch.take_answers();
    std::vector<std::int64_t> other_minima;
    for (const Answers& other : earlier)
      referee.judge(other, answers, run, other_minima, comparison.disagreements);
    std::ranges::sort(other_minima);
    run.other_minima = std::unique(other_minima.begin(), other_minima.end()) - other_minima.begin();
    earlier.push_back(std::move(answers));
  }
  set_speedups(std::span(comparison.runs).last(stopwatches.size()));
}

void time_scaling(std::span<Stopwatch> stopwatches, Comparison& comparison) {
  constexpr std::int64_t kSizeRatio = 4;  // keeps the table short, even for millions of instances
  for (std::int64_t size = 1; size < comparison.instances; size *= kSizeRatio) {
    for (Stopwatch& stopwatch : stopwatches)
      comparison.scaling.push_back(stopwatch.time(size, kSecondsPerScalingRun));
    set_speedups(std::span(comparison.scaling).last(stopwatches.size()));
  }
  for (Stopwatch& stopwatch : stopwatches) stopwatch.take_answers();
  comparison.scaling.insert(comparison.scaling.end(),
                            comparison.runs.end() - std::ssize(stopwatches), comparison.runs.end());
}

void describe_machine(bool with_cuda, Comparison& comparison) {
  comparison.versions = fmt::format("gradproj {}", version());
  const std::string processor = backends::processor_name();
  comparison.hardware = {
      fmt::format("processor: {}{}{}, {} cores", processor, processor.empty() ? "" : ", ",
                  backends::chosen_instruction_set().name, backends::available_cores())};
  if (!with_cuda) return;
  const backends::Gpus gpus = backends::find_gpus();
  comparison.versions += ", " + gpus.library->versions();
  for (const backends::DeviceInfo& device : gpus.devices)
    comparison.hardware.push_back(describe(device));
}

}  // namespace

Comparison compare(const model::ModelSource& source, batch::Instances& points, const Starts* starts,
                   const CompareOptions& what, const Options& options, bool gpu_implies_scaling) {
  std::vector<Backend> backends = backends_to_run(what.backends, options);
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
  // Each run would repeat the warnings of a device's set-up.
  std::set<std::string> told;
  for (auto& [own, job] : jobs) {
    own.on_notice = [&](const std::string& text) {
      if (options.on_notice && told.insert(text).second) options.on_notice(text);
    };
  }
  const auto warm_up = [&] {
    std::vector<Stopwatch> all;
    for (const auto& [own, job] : jobs) {
      for (const Backend backend : backends) all.emplace_back(job, batch, own, backend);
    }
    return all;
  };
  describe_machine(backends.back() == Backend::cuda, comparison);
  std::vector<Stopwatch> stopwatches;
  try {
    stopwatches = warm_up();
  } catch (const DeviceError& error) {
    if (!what.backends.empty() || backends.back() != Backend::cuda) throw;
    warn_of_gpu(error, options);
    backends.pop_back();
    stopwatches = warm_up();
  }

  for (std::size_t k = 0; k < jobs.size(); ++k) {
    auto& [quiet, job] = jobs[k];
    quiet.on_notice = nullptr;
    const auto own = std::span(stopwatches).subspan(k * backends.size(), backends.size());
    try {
      compare_backends(own, Referee(source, batch, quiet), comparison);
      if (what.scaling || (backends.back() == Backend::cuda && gpu_implies_scaling))
        time_scaling(own, comparison);
    } catch (const std::bad_alloc&) {
      // The results are held too. Fewer numbers than this are not what fills a memory.
      constexpr std::int64_t kManyResults = 1'000'000;
      if (batch.size * job.program.shape.result.size < kManyResults) throw;
      refuse_large_batch();
    }
  }
  comparison.crossover = find_crossover(comparison.scaling);
  return comparison;
}

}  // namespace gradproj::studies
