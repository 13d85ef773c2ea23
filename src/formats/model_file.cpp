#include "formats/model_file.hpp"

#include <fmt/core.h>

#include "formats/ampl/reader.hpp"
#include "formats/nl/reader.hpp"

namespace gradproj::formats {

std::unique_ptr<model::ModelSource> read_model(const std::filesystem::path& file,
                                               const std::vector<std::filesystem::path>& data_files,
                                               const std::vector<model::Setting>& settings) {
  FileSet files;
  return read_model(file, data_files, settings, files);
}

std::unique_ptr<model::ModelSource> read_model(const std::filesystem::path& file,
                                               const std::vector<std::filesystem::path>& data_files,
                                               const std::vector<model::Setting>& settings,
                                               FileSet& files) {
  if (file.extension() != ".nl" && file.extension() != ".NL") {
    return ampl::read(file, data_files, settings, files);
  }
  if (!data_files.empty()) {
    throw InputError(fmt::format("{}: error: an .nl file holds its own data\n  help: leave out {}",
                                 file.string(), data_files.front().string()));
  }
  return nl::read(file, settings, files);
}

}  // namespace gradproj::formats
