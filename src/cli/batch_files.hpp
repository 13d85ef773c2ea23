// The files that the batch commands read.
#pragma once

#include <memory>

#include "cli/arguments.hpp"
#include "studies/slice_instances.hpp"
#include "studies/table_instances.hpp"

namespace gradproj::cli {

// The instances of --table or --grid; null if neither was given.
std::unique_ptr<studies::Instances> open_instances(const Arguments& arguments,
                                                   const model::ModelSource& source);

// The same, narrowed to --shard.
std::unique_ptr<studies::SliceInstances> open_shard(const Arguments& arguments,
                                                    const model::ModelSource& source);

// Whether the table, if there is one, can be read more than once.
bool can_reread_table(const Arguments& arguments);
// Throws InputError if it cannot. `reader` is the option that needs to.
void require_table_file(const Arguments& arguments, const char* reader);

// Reads the whole table, apart from the run's own reading of it.
studies::TableInstances::Survey survey_table(const Arguments& arguments,
                                             const model::ModelSource& source);

}  // namespace gradproj::cli
