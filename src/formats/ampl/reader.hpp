#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "formats/ampl/limits.hpp"
#include "formats/file_set.hpp"
#include "model/formulation.hpp"

namespace gradproj::ampl {

// Reads a model, then its data files, and applies `settings` over both. Throws InputError with the
// file, line, column, a caret and a hint. docs/model-language.md states the subset of AMPL.
std::unique_ptr<model::ModelSource> read(const std::filesystem::path& model_file,
                                         const std::vector<std::filesystem::path>& data_files = {},
                                         const std::vector<model::Setting>& settings = {});

// The same, with every file opened through `files`.
std::unique_ptr<model::ModelSource> read(const std::filesystem::path& model_file,
                                         const std::vector<std::filesystem::path>& data_files,
                                         const std::vector<model::Setting>& settings,
                                         formats::FileSet& files);

// The same for a model held in memory. `name` stands for the file in messages.
std::unique_ptr<model::ModelSource> read_text(const std::string& text,
                                              const std::string& name = "model",
                                              const std::vector<model::Setting>& settings = {},
                                              const Limits& limits = {});

}  // namespace gradproj::ampl
