#include "studies/stopwatch.hpp"

#include <algorithm>
#include <numeric>

#include "batch/sinks/collectors.hpp"
#include "batch/sources/stored_instances.hpp"

namespace gradproj::studies {
namespace {

constexpr std::int64_t kFirstSample = 256;  // small, since nothing is known yet of the speed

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

double warm_seconds(const SweepReport& report) { return report.times.rest; }

}  // namespace

Stopwatch::Stopwatch(const plan::Job& job, const StoredBatch& batch, Options options,
                     Backend backend)
    : job_(job), batch_(batch), options_(std::move(options)), answers_{backend, {}, {}} {
  options_.backend = backend;
  // A large batch and a small one may take different kernels.
  first_ = run(1, batch.size).times;
  if (backend != Backend::cuda) return;
  const double further = run(1).times.compile;
  first_.compile += further;
  first_.setup += further;
}

Run Stopwatch::time(std::int64_t size, double budget) {
  constexpr int kRepeats = 3;
  // A very short run predicts a long one badly, so the sample grows by at most this factor.
  constexpr double kMostGrowth = 16;
  // A run is long enough once the budget holds no more than this many of it.
  constexpr double kRunsPerBudget = 4;
  static_assert(kRunsPerBudget >= 2 && kMostGrowth >= 2, "even a sample of one must grow");
  const bool is_cuda = options_.backend == Backend::cuda;
  const bool simulated = is_cuda && backends::cuda_is_simulated();
  // A device takes no longer over thousands of instances than over one, so only a sample that has
  // grown with no gain in the rate shows that it is full.
  constexpr double kGainUntilFull = 2;
  std::int64_t count = std::min(size, kFirstSample);
  SweepReport report = run(count);
  for (bool is_full = !is_cuda || simulated;
       count < size && (!is_full || warm_seconds(report) < budget / kRunsPerBudget);) {
    const double rate = static_cast<double>(count) / warm_seconds(report);
    const double growth = std::clamp(budget / warm_seconds(report), kRunsPerBudget, kMostGrowth);
    count = std::min(size, static_cast<std::int64_t>(growth * static_cast<double>(count)));
    report = run(count);
    is_full = is_full || static_cast<double>(count) / warm_seconds(report) < kGainUntilFull * rate;
  }
  std::vector<SweepReport> repeats{report};
  if (!simulated) {
    repeats.clear();
    while (repeats.size() < kRepeats) repeats.push_back(run(count));
  }
  std::ranges::sort(repeats, {}, warm_seconds);
  report = repeats[repeats.size() / 2];

  const auto real = [&](double seconds) { return simulated ? kernels::kNaN : seconds; };
  report.solve_seconds = real(warm_seconds(report));
  return {.summary = report,
          .batch_size = size,
          .setup_seconds = real(report.times.setup),
          .transfer_seconds = real(report.times.device.transfers),
          .instances_per_second = static_cast<double>(count) / report.solve_seconds,
          .speedup = kernels::kNaN,
          .compile_seconds = real(first_.compile),
          .first_setup_seconds = real(first_.setup),
          .kernel_seconds = real(report.times.device.kernels),
          .host_seconds = real(report.times.device.host)};
}

SweepReport Stopwatch::run(std::int64_t count, std::int64_t announced) {
  if (std::ssize(answers_.instances) != count) answers_.instances = sample_of(batch_.size, count);
  answers_.results.resize(count * job_.program.shape.result.size);
  batch::StoredInstances instances(batch_.inputs, batch_.values, answers_.instances);
  instances.announce(announced);
  batch::PlacedResults results(answers_.results);
  return sweep(job_, instances, results, options_);
}

}  // namespace gradproj::studies
