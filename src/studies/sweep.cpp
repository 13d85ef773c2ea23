#include "studies/sweep.hpp"

#include "batch/sinks/result_columns.hpp"

namespace gradproj::studies {
namespace {

class SweepBatch final : public backends::Batch {
 public:
  SweepBatch(const kernels::ResultLayout& layout, batch::Instances& instances, batch::Sink& sink,
             Summary& summary, const Options& options)
      : layout_(layout), instances_(instances), sink_(sink), summary_(summary), options_(options) {}

  void read(backends::Chunk& chunk, int capacity) override { instances_.read(chunk, capacity); }
  void prepare(backends::Chunk& chunk) override { instances_.prepare(chunk); }
  void digest(backends::Chunk& chunk) override { sink_.digest(chunk); }
  void deliver(backends::Chunk& chunk) override {
    summary_.instances += chunk.size;
    for (std::size_t at = 0; at < chunk.results.size(); at += layout_.size) {
      if (chunk.results[at + layout_.compiled] == 1) ++summary_.compiled;
      ++summary_.statuses.at(
          static_cast<std::size_t>(batch::ResultRow(&chunk.results[at]).status()));
    }
    sink_.deliver(chunk);
    if (options_.on_progress) options_.on_progress(summary_.instances);
  }

 private:
  const kernels::ResultLayout& layout_;
  batch::Instances& instances_;
  batch::Sink& sink_;
  Summary& summary_;
  const Options& options_;
};

}  // namespace

SweepReport sweep(const plan::Job& job, batch::Instances& instances, batch::Sink& sink,
                  const Options& options, const backends::RoundObserver& observer) {
  SweepReport summary;
  SweepBatch batch(job.program.shape.result, instances, sink, summary, options);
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
