#include "formats/file_set.hpp"

#include <fmt/core.h>

#include "formats/text_file.hpp"
#include "gradproj/error.hpp"

namespace gradproj::formats {

bool FileSet::has_regular_file(const std::filesystem::path& path) const {
  std::error_code missing;
  return is_sealed_ ? contents_.contains(path.string())
                    : std::filesystem::is_regular_file(path, missing);
}

const std::string& FileSet::read(const std::filesystem::path& path, std::size_t max_bytes) {
  if (const auto kept = contents_.find(path.string()); kept != contents_.end()) return kept->second;
  if (is_sealed_) {
    throw InputError(fmt::format("cannot read '{}': it is not in the stored model", path.string()));
  }
  return contents_.emplace(path.string(), read_bytes(path, max_bytes)).first->second;
}

}  // namespace gradproj::formats
