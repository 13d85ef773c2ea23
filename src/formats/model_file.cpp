#include "formats/model_file.hpp"

#include "formats/ampl/reader.hpp"

namespace gradproj::formats {

std::unique_ptr<model::ModelSource> read_model(const std::filesystem::path& file,
                                               const std::vector<std::filesystem::path>& data_files,
                                               const std::vector<model::Setting>& settings) {
  return ampl::read(file, data_files, settings);
}

}  // namespace gradproj::formats
