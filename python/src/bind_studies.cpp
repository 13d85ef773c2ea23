// Solves, sweeps, searches and comparisons. Each outcome is a dict of the fields of a Python class.
#include <cmath>

#include "backends/run.hpp"
#include "bindings.hpp"
#include "gradproj/gradproj.hpp"
#include "interruptible.hpp"
#include "model_handle.hpp"

namespace gradproj::python {
namespace {

using Columns = std::vector<std::pair<std::string, ArrayIn<double, 1>>>;
using Boxes = std::vector<std::pair<std::string, std::pair<double, double>>>;

Table table_of(const Columns& columns) {
  Table table;
  for (const auto& [name, values] : columns) {
    table.columns.push_back({name, {values.data(), values.size()}});
  }
  return table;
}

nb::dict fields(const NamedValues& named) {
  nb::dict values;
  for (std::size_t k = 0; k < named.names.size(); ++k) {
    values[named.names[k].c_str()] = named.values[k];
  }
  return values;
}

nb::dict fields(const Summary& summary) {
  nb::dict counts;
  for (int k = 0; k < kStatusCount; ++k) {
    const auto status = static_cast<Status>(k);
    if (summary.count(status) > 0) counts[to_string(status)] = summary.count(status);
  }
  nb::dict out;
  out["instances"] = summary.instances;
  out["statuses"] = counts;
  out["method"] = summary.method;
  out["backend"] = to_string(summary.backend);
  out["device"] = summary.device;
  out["on_gpu"] = summary.on_gpu;
  const bool is_simulated = summary.backend == Backend::cuda && backends::cuda_is_simulated();
  out["solve_seconds"] = is_simulated ? std::nan("") : summary.solve_seconds;
  return out;
}

nb::dict fields(const Solution& solution) {
  nb::dict out;
  out["status"] = to_string(solution.status);
  out["objective"] = solution.objective;
  out["violation"] = solution.violation;
  out["stationarity"] = solution.stationarity;
  out["iterations"] = solution.iterations;
  out["variables"] = fields(solution.variables);
  out["duals"] = fields(solution.multipliers);
  out["binding"] = solution.binding;
  out["method"] = solution.method;
  out["backend"] = to_string(solution.backend);
  return out;
}

nb::dict fields(Results&& results) {
  nb::dict columns;
  for (std::size_t k = 0; k < results.names.size(); ++k) {
    columns[results.names[k].c_str()] = to_numpy(std::move(results.columns[k]));
  }
  nb::dict out;
  out["codes"] = status_codes(results.status);
  out["columns"] = columns;
  out["summary"] = fields(results.summary);
  out["unbounded_instances"] = results.unbounded_instances;
  return out;
}

nb::dict fields(const Search& search) {
  nb::list minima;
  for (const Minimum& minimum : search.minima) {
    minima.append(nb::make_tuple(minimum.objective, minimum.hits, fields(minimum.variables)));
  }
  nb::dict out;
  out["best"] = fields(search.best);
  out["minima"] = minima;
  out["expected_minima"] = search.expected_minima;
  out["unexplored_share"] = search.unexplored_share;
  out["summary"] = fields(search.summary);
  return out;
}

nb::list fields(const std::vector<Run>& runs) {
  nb::list all;
  for (const Run& run : runs) {
    nb::dict out = fields(run.summary);
    out["batch_size"] = run.batch_size;
    out["setup_seconds"] = run.setup_seconds;
    out["transfer_seconds"] = run.transfer_seconds;
    out["instances_per_second"] = run.instances_per_second;
    out["speedup"] = run.speedup;
    out["objective_difference"] = run.objective_difference;
    out["x_difference"] = run.x_difference;
    out["other_minima"] = run.other_minima;
    out["compile_seconds"] = run.compile_seconds;
    out["first_setup_seconds"] = run.first_setup_seconds;
    out["kernel_seconds"] = run.kernel_seconds;
    out["host_seconds"] = run.host_seconds;
    all.append(out);
  }
  return all;
}

nb::dict fields(const Comparison& comparison) {
  nb::list disagreements;
  for (const Disagreement& one : comparison.disagreements) {
    disagreements.append(nb::make_tuple(one.instance, one.description));
  }
  nb::dict out;
  out["instances"] = comparison.instances;
  out["runs"] = fields(comparison.runs);
  out["scaling"] = fields(comparison.scaling);
  out["disagreements"] = disagreements;
  out["versions"] = comparison.versions;
  out["hardware"] = nb::tuple(nb::cast(comparison.hardware));
  out["crossover"] = comparison.crossover;
  return out;
}

template <class Study>
nb::dict run_study(ModelHandle& handle, const Options& options, Study study) {
  const ModelHandle::Reading reading(handle);
  std::invoke_result_t<Study, const Model&, const Options&> outcome;
  run_interruptibly(options, [&](const Options& own) { outcome = study(handle.model(), own); });
  return fields(std::move(outcome));
}

nb::dict solve_one(ModelHandle& handle, const Options& options) {
  return run_study(handle, options, [](auto& model, auto& own) { return solve(model, own); });
}

nb::dict sweep_table(ModelHandle& handle, const Columns& columns, const Options& options) {
  return run_study(handle, options,
                   [&](auto& model, auto& own) { return sweep(model, table_of(columns), own); });
}

nb::dict search_one(ModelHandle& handle, const Starts& starts, const Options& options) {
  return run_study(handle, options,
                   [&](auto& model, auto& own) { return multistart(model, starts, own); });
}

nb::dict search_table(ModelHandle& handle, const Columns& columns, const Starts& starts,
                      const Options& options) {
  return run_study(handle, options, [&](auto& model, auto& own) {
    return multistart(model, table_of(columns), starts, own);
  });
}

nb::dict compare_batch(ModelHandle& handle, const Columns& columns, const Starts& starts,
                       std::vector<Backend> backends, std::vector<std::string> methods,
                       bool scaling, const Options& options) {
  const CompareOptions what{std::move(backends), std::move(methods), scaling};
  return run_study(handle, options, [&](auto& model, auto& own) {
    return columns.empty() ? compare(model, starts, what, own)
                           : compare(model, table_of(columns), what, own);
  });
}

void make_starts(Starts* self, std::int64_t count, std::uint64_t seed, const Boxes& boxes) {
  new (self) Starts{count, seed};
  for (const auto& [name, ends] : boxes) self->boxes.push_back({name, ends.first, ends.second});
}

}  // namespace

void bind_studies(nb::module_& module) {
  nb::class_<Starts>(module, "Starts").def("__init__", make_starts);
  module.def("solve", solve_one);
  module.def("sweep", sweep_table);
  module.def("search", search_one);
  module.def("search_each", search_table);
  module.def("compare", compare_batch);
  module.def("keep_to_one_gpu", backends::keep_to_one_gpu);
}

}  // namespace gradproj::python
