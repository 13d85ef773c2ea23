// The files that the batch commands read.
#pragma once

#include <memory>

#include "batch/sources/slice_instances.hpp"
#include "batch/sources/table_instances.hpp"
#include "cli/arguments.hpp"

namespace gradproj::cli {

// The instances of --table or --grid; null if neither was given.
std::unique_ptr<batch::Instances> open_instances(const Arguments& arguments,
                                                 const model::ModelSource& source);

// The same, narrowed to --shard.
std::unique_ptr<batch::SliceInstances> open_shard(const Arguments& arguments,
                                                  const model::ModelSource& source);

// Whether the table, if there is one, can be read more than once.
bool can_reread_table(const Arguments& arguments);
// Throws InputError if it cannot. `reader` is the option that needs to.
void require_table_file(const Arguments& arguments, const char* reader);

// Reads the whole table, apart from the run's own reading of it.
batch::TableInstances::Survey survey_table(const Arguments& arguments,
                                           const model::ModelSource& source);

}  // namespace gradproj::cli
