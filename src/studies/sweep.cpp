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
  void give_points(const backends::Chunk& chunk, double* points) override {
    instances_.give_points(chunk, points);
  }
  void digest(backends::Chunk& chunk) override {
    sink_.digest(chunk);
    batch::count_statuses(chunk);
    chunk.compiled = 0;
    for (int row = 0; row < chunk.rows(); ++row) {
      if (chunk.results[std::size_t{1} * row * layout_.size + layout_.compiled] == 1)
        chunk.compiled += chunk.kept_at(row).count;
    }
  }
  void deliver(backends::Chunk& chunk) override {
    summary_.instances += chunk.size;
    summary_.compiled += chunk.compiled;
    for (int k = 0; k < kStatusCount; ++k) summary_.statuses[k] += chunk.statuses[k];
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

std::shared_ptr<const kernels::Problem> copy_of(const plan::Program& program) {
  struct Copy {
    explicit Copy(plan::Program original)
        : program(std::move(original)), problem(program.problem()) {}
    plan::Program program;
    kernels::Problem problem;
  };
  const auto copy = std::make_shared<const Copy>(program);
  return {copy, &copy->problem};
}

}  // namespace

SweepReport sweep(const plan::Job& job, batch::Instances& instances, batch::Sink& sink,
                  const Options& options, const backends::RoundObserver& observer,
                  const std::function<backends::Gpus()>& find_devices) {
  SweepReport summary;
  SweepBatch batch(job.program.shape.result, instances, sink, summary, options);
  const backends::RunReport report = backends::run({job.program.problem(),
                                                    [&] { return copy_of(job.program); },
                                                    job.method,
                                                    {instances.recipe(), sink.detail()},
                                                    instances.expected_size(),
                                                    observer,
                                                    find_devices},
                                                   batch, options);
  summary.method = options.method;
  summary.backend = report.backend;
  summary.device = report.device;
  summary.solve_seconds = report.solve_seconds;
  summary.on_gpu = report.on_gpu;
  summary.times = report.times;
  return summary;
}

}  // namespace gradproj::studies
