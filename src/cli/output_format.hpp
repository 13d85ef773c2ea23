// The format of a result file, which its name chooses.
#pragma once

#include <memory>

#include "batch/sinks/file_sink.hpp"
#include "batch/sinks/result_columns.hpp"
#include "cli/arguments.hpp"
#include "formats/output_file.hpp"

namespace gradproj::cli {

// Warns if the file will not be what its name promises, or will be far larger than its contents.
std::unique_ptr<batch::FileSink> open_sink(const Arguments& arguments,
                                           const model::ModelSource& source,
                                           const batch::ResultColumns& columns,
                                           const batch::Instances& instances,
                                           formats::OutputFile& file);

}  // namespace gradproj::cli
