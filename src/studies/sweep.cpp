#include "studies/sweep.hpp"

#include "studies/result_columns.hpp"

namespace gradproj::studies {
namespace {

class SweepBatch final : public backends::Batch {
 public:
  SweepBatch(Instances& instances, Sink& sink, Summary& summary, const Options& options)
      : instances_(instances), sink_(sink), summary_(summary), options_(options) {}

  void read(Chunk& chunk, int capacity) override { instances_.read(chunk, capacity); }
  void prepare(Chunk& chunk) override { instances_.prepare(chunk); }
  void digest(Chunk& chunk) override { sink_.digest(chunk); }
  void deliver(Chunk& chunk) override {
    summary_.instances += chunk.size;
    const std::size_t width = chunk.results.size() / chunk.size;
    for (std::size_t at = 0; at < chunk.results.size(); at += width) {
      ++summary_.statuses.at(static_cast<std::size_t>(ResultRow(&chunk.results[at]).status()));
    }
    sink_.deliver(chunk);
    if (options_.on_progress) options_.on_progress(summary_.instances);
  }

 private:
  Instances& instances_;
  Sink& sink_;
  Summary& summary_;
  const Options& options_;
};

}  // namespace

SweepReport sweep(const Job& job, Instances& instances, Sink& sink, const Options& options,
                  const backends::RoundObserver& observer) {
  SweepReport summary;
  SweepBatch batch(instances, sink, summary, options);
  const backends::RunReport report = backends::run(
      {job.program.problem(), job.method, instances.expected_size(), observer}, batch, options);
  summary.method = options.method;
  summary.backend = report.backend;
  summary.device = report.device;
  summary.solve_seconds = report.solve_seconds;
  summary.setup_seconds = report.setup_seconds;
  summary.transfer_seconds = report.transfer_seconds;
  return summary;
}

}  // namespace gradproj::studies
