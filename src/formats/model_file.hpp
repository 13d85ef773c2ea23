#pragma once

#include <filesystem>
#include <memory>
#include <vector>

#include "model/formulation.hpp"

namespace gradproj::formats {

// Reads a model in the format that its extension names. Throws InputError.
std::unique_ptr<model::ModelSource> read_model(const std::filesystem::path& file,
                                               const std::vector<std::filesystem::path>& data_files,
                                               const std::vector<model::Setting>& settings);

}  // namespace gradproj::formats
