// The files that the batch commands read and write.
#pragma once

#include <memory>

#include "cli/arguments.hpp"
#include "studies/result_columns.hpp"
#include "studies/sweep.hpp"

namespace gradproj::cli {

// The instances of --table or --grid; null if neither was given.
std::unique_ptr<studies::Instances> open_instances(const Arguments& arguments,
                                                   const model::ModelSource& source);

// Where the rows go: a path, "-" for standard output, or nothing if that is taken by --json. Throws
// InputError if writing there would destroy an input.
std::optional<std::string> output_path(const Arguments& arguments);

// Calls `run` with a sink that writes to `path`, or that drops the rows if there is none.
Summary write_rows(const std::optional<std::string>& path, const studies::ResultColumns& columns,
                   const studies::Instances& instances,
                   const std::function<Summary(studies::Sink&)>& run);

}  // namespace gradproj::cli
