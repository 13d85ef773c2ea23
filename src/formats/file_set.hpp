#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <utility>

namespace gradproj::formats {

// The files that make up a model. They are kept as they are read, so that the model can be
// recognised later, or read again on a machine that lacks them.
class FileSet {
 public:
  using Contents = std::map<std::string, std::string>;  // bytes by path

  // Reads from the disk.
  FileSet() = default;
  // Has these files and no others.
  explicit FileSet(Contents contents) : contents_(std::move(contents)), is_sealed_(true) {}

  bool has_regular_file(const std::filesystem::path& path) const;
  // Throws InputError if the file cannot be read or holds more than `max_bytes`.
  const std::string& read(const std::filesystem::path& path, std::size_t max_bytes);

  const Contents& contents() const { return contents_; }

 private:
  Contents contents_;
  bool is_sealed_ = false;
};

}  // namespace gradproj::formats
