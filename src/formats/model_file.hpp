#pragma once

#include <filesystem>
#include <memory>
#include <vector>

#include "formats/file_set.hpp"
#include "model/formulation.hpp"

namespace gradproj::formats {

// Reads a model in the format that its extension names. Throws InputError.
std::unique_ptr<model::ModelSource> read_model(const std::filesystem::path& file,
                                               const std::vector<std::filesystem::path>& data_files,
                                               const std::vector<model::Setting>& settings);

// The same, with every file opened through `files`.
std::unique_ptr<model::ModelSource> read_model(const std::filesystem::path& file,
                                               const std::vector<std::filesystem::path>& data_files,
                                               const std::vector<model::Setting>& settings,
                                               FileSet& files);

}  // namespace gradproj::formats
