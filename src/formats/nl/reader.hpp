#pragma once

#include <memory>
#include <vector>

#include "formats/file_set.hpp"
#include "model/formulation.hpp"

namespace gradproj::nl {

// Reads a text .nl file, and the names in the .col and .row files beside it. Each fixed variable is
// held by a parameter of its own name. Throws InputError.
std::unique_ptr<model::ModelSource> read(const std::filesystem::path& file,
                                         const std::vector<model::Setting>& settings,
                                         formats::FileSet& files);

}  // namespace gradproj::nl
