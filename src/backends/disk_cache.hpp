// Keeps what is slow to compute in the user's cache folder. A cache that cannot be read or written
// is only a slow one, so nothing here reports an error.
#pragma once

#include <filesystem>
#include <optional>
#include <string>

namespace gradproj::backends {

class DiskCache {
 public:
  // $GRADPROJ_CACHE, or `gradproj` in $XDG_CACHE_HOME or ~/.cache. Empty for none.
  static std::filesystem::path default_folder();

  // Past this many, the entries that have gone unused for longest are removed.
  static constexpr std::size_t kMostEntries = 256;

  explicit DiskCache(std::filesystem::path folder) : folder_(std::move(folder)) {}

  // An entry holds its whole key and a checksum, so one that is stale, torn or another's is not
  // found.
  std::optional<std::string> find(const std::string& key) const;
  void store(const std::string& key, const std::string& value) const;

 private:
  std::filesystem::path file_for(const std::string& key) const;
  bool is_private() const;
  void prune() const;

  std::filesystem::path folder_;
};

}  // namespace gradproj::backends
