// The format of a result file, which its name chooses.
#pragma once

#include <memory>

#include "cli/arguments.hpp"
#include "formats/output_file.hpp"
#include "studies/file_sink.hpp"
#include "studies/result_columns.hpp"

namespace gradproj::cli {

// Warns if the file will not be what its name promises, or will be far larger than its contents.
std::unique_ptr<studies::FileSink> open_sink(const Arguments& arguments,
                                             const model::ModelSource& source,
                                             const studies::ResultColumns& columns,
                                             const studies::Instances& instances,
                                             formats::OutputFile& file);

}  // namespace gradproj::cli
