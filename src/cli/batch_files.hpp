// The files that the batch commands read and write.
#pragma once

#include <memory>

#include "cli/arguments.hpp"
#include "studies/instances.hpp"

namespace gradproj::cli {

// The instances of --table or --grid; null if neither was given.
std::unique_ptr<studies::Instances> open_instances(const Arguments& arguments, const model::ModelSource& source);

// Where the rows go: a path, "-" for standard output, or nothing if that is taken by --json. Throws
// InputError if writing there would destroy an input.
std::optional<std::string> output_path(const Arguments& arguments);

}  // namespace gradproj::cli
