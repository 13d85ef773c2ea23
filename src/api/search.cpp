#include "api/access.hpp"
#include "batch/sinks/collectors.hpp"
#include "batch/sources/memory_instances.hpp"
#include "gradproj/compare.hpp"
#include "studies/compare.hpp"
#include "studies/multistart.hpp"

namespace gradproj {
namespace {

using detail::Access;

void warn_if_unbounded(const studies::Multistart& searches, const Options& options) {
  const auto warning = searches.unbounded_warning();
  if (warning && options.on_notice) options.on_notice(*warning);
}

Results search_each(const Model& model, batch::Instances& points, const Starts& starts,
                    const Options& options) {
  studies::Multistart searches(Access::source(model), points, starts, options);
  batch::ResultCollector collector(searches.search_columns(), *points.expected_size());
  const Summary summary = searches.run(collector);
  warn_if_unbounded(searches, options);
  Results results = std::move(collector).take(summary);
  results.unbounded_instances = searches.unbounded_instances();
  return results;
}

}  // namespace

Search multistart(const Model& model, const Starts& starts, const Options& options) {
  Options with_duals = options;
  with_duals.duals = true;
  batch::SingleInstance point;
  studies::Multistart search(Access::source(model), point, starts, with_duals);
  batch::DroppedRows nowhere;
  search.run(nowhere);
  warn_if_unbounded(search, options);
  return search.search();
}

Results multistart(const Model& model, const Table& table, const Starts& starts,
                   const Options& options) {
  batch::ColumnInstances points(Access::source(model), table);
  return search_each(model, points, starts, options);
}

Results multistart(const Model& model, const Grid& grid, const Starts& starts,
                   const Options& options) {
  batch::GridInstances points(Access::source(model), grid);
  return search_each(model, points, starts, options);
}

Comparison compare(const Model& model, const Table& table, const CompareOptions& what,
                   const Options& options) {
  batch::ColumnInstances points(Access::source(model), table);
  return studies::compare(Access::source(model), points, nullptr, what, options);
}

Comparison compare(const Model& model, const Grid& grid, const CompareOptions& what,
                   const Options& options) {
  batch::GridInstances points(Access::source(model), grid);
  return studies::compare(Access::source(model), points, nullptr, what, options);
}

Comparison compare(const Model& model, const Starts& starts, const CompareOptions& what,
                   const Options& options) {
  batch::SingleInstance point;
  return studies::compare(Access::source(model), point, &starts, what, options);
}

}  // namespace gradproj
