#include "gradproj/solve.hpp"

#include "api/access.hpp"
#include "batch/sinks/collectors.hpp"
#include "batch/sources/memory_instances.hpp"
#include "studies/solve.hpp"

namespace gradproj {
namespace {

using detail::Access;

Results collect(const model::ModelSource& source, batch::Instances& instances,
                const Options& options) {
  const plan::Job job = plan::make_job(source, instances.inputs(), options);
  batch::ResultCollector collector(batch::ResultColumns(job, instances),
                                   *instances.expected_size());
  const Summary summary = studies::sweep(job, instances, collector, options);
  return std::move(collector).take(summary);
}

Summary stream(const model::ModelSource& source, batch::Instances& instances,
               const Options& options, const Receiver& receive) {
  const plan::Job job = plan::make_job(source, instances.inputs(), options);
  batch::ResultStream sink(batch::ResultColumns(job, instances), receive);
  return studies::sweep(job, instances, sink, options);
}

}  // namespace

Solution solve(const Model& model, const Options& options) {
  return studies::solve(Access::source(model), options).solution;
}

Results sweep(const Model& model, const Table& table, const Options& options) {
  batch::ColumnInstances instances(Access::source(model), table);
  return collect(Access::source(model), instances, options);
}

Results sweep(const Model& model, const Grid& grid, const Options& options) {
  batch::GridInstances instances(Access::source(model), grid);
  return collect(Access::source(model), instances, options);
}

Summary sweep(const Model& model, const Table& table, const Options& options,
              const Receiver& receive) {
  batch::ColumnInstances instances(Access::source(model), table);
  return stream(Access::source(model), instances, options, receive);
}

Summary sweep(const Model& model, const Grid& grid, const Options& options,
              const Receiver& receive) {
  batch::GridInstances instances(Access::source(model), grid);
  return stream(Access::source(model), instances, options, receive);
}

}  // namespace gradproj
