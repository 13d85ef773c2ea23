// Where the rows of a batch go.
#pragma once

#include <functional>
#include <memory>

#include "batch/sinks/result_columns.hpp"
#include "cli/arguments.hpp"
#include "cli/report.hpp"
#include "cli/run_monitor.hpp"
#include "formats/file_set.hpp"
#include "studies/sweep.hpp"

namespace gradproj::cli {

// A path, "-" for standard output, or nothing if that is taken by --json. Throws InputError if
// writing there would destroy an input.
std::optional<std::string> output_path(const Arguments& arguments);

// A model, with the files that it was read from.
struct LoadedModel {
  explicit LoadedModel(const Arguments& arguments);

  formats::FileSet files;
  std::unique_ptr<model::ModelSource> source;
};

RunMonitor::Settings monitor_settings(const Arguments& arguments,
                                      std::optional<std::int64_t> total);

// The rows of a batch: those that --resume found, and those that were then solved.
struct BatchOutcome {
  Summary kept;
  Summary solved;

  Summary whole() const;
  void print() const;
  Json json() const;
  int exit_status() const;
};

// Calls `run` with a sink that writes to the output, if there is one. With --resume, the instances
// that already have rows are skipped first.
BatchOutcome write_rows(const Arguments& arguments, const LoadedModel& model,
                        const batch::ResultColumns& columns, batch::Instances& instances,
                        const std::function<Summary(batch::Sink&)>& run);

}  // namespace gradproj::cli
