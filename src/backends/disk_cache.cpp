#include "backends/disk_cache.hpp"

#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <sstream>
#include <vector>

namespace gradproj::backends {
namespace {

namespace fs = std::filesystem;

constexpr const char* kEntryPrefix = "gradproj-kernel-";

// FNV-1a, which unlike std::hash is the same in every build.
std::string checksum(std::string_view bytes) {
  constexpr std::uint64_t kOffsetBasis = 0xcbf29ce484222325;
  constexpr std::uint64_t kPrime = 0x100000001b3;
  std::uint64_t hash = kOffsetBasis;
  for (const char byte : bytes) hash = (hash ^ static_cast<unsigned char>(byte)) * kPrime;
  return std::to_string(hash);
}

// An entry is this, the checksum of its value, a line break and the value.
std::string head_of(const std::string& key) {
  return "gradproj cache 1\n" + std::to_string(key.size()) + "\n" + key;
}

const char* setting(const char* name) {
  const char* value = std::getenv(name);  // NOLINT(concurrency-mt-unsafe)
  return value == nullptr || *value == '\0' ? nullptr : value;
}

}  // namespace

fs::path DiskCache::default_folder() {
  if (const char* own = std::getenv("GRADPROJ_CACHE")) return own;  // NOLINT(concurrency-mt-unsafe)
  if (const char* caches = setting("XDG_CACHE_HOME")) return fs::path(caches) / "gradproj";
  if (const char* home = setting("HOME")) return fs::path(home) / ".cache/gradproj";
  return {};
}

fs::path DiskCache::file_for(const std::string& key) const {
  return folder_ / (kEntryPrefix + checksum(key));
}

// Entries are code that will be run, so nobody else may be able to put one there.
bool DiskCache::is_private() const {
  struct stat status {};
  return stat(folder_.c_str(), &status) == 0 && status.st_uid == geteuid() &&
         (status.st_mode & (S_IWGRP | S_IWOTH)) == 0;
}

std::optional<std::string> DiskCache::find(const std::string& key) const {
  const fs::path path = file_for(key);
  std::error_code ignored;
  if (!is_private() || !fs::is_regular_file(path, ignored)) return std::nullopt;
  // Read this way, an error cuts the entry short and throws nothing.
  std::ostringstream bytes;
  bytes << std::ifstream(path, std::ios::binary).rdbuf();
  const std::string entry = std::move(bytes).str();
  const std::string head = head_of(key);
  const std::size_t line_end = entry.find('\n', head.size());
  if (!entry.starts_with(head) || line_end == std::string::npos) return std::nullopt;
  std::string value = entry.substr(line_end + 1);
  if (entry.substr(head.size(), line_end - head.size()) != checksum(value)) return std::nullopt;
  fs::last_write_time(path, fs::file_time_type::clock::now(), ignored);
  return value;
}

// The entry is written under a name of its own and then renamed, so that no reader sees a part.
void DiskCache::store(const std::string& key, const std::string& value) const {
  std::error_code error;
  if (fs::create_directories(folder_, error)) fs::permissions(folder_, fs::perms::owner_all, error);
  if (!is_private()) return;
  std::string draft = file_for(key).string() + ".XXXXXX";
  const int descriptor = mkstemp(draft.data());
  if (descriptor < 0) return;
  close(descriptor);
  std::ofstream file(draft, std::ios::binary);
  file << head_of(key) << checksum(value) << '\n' << value;
  file.close();
  if (file) fs::rename(draft, file_for(key), error);
  fs::remove(draft, error);
  prune();
}

void DiskCache::prune() const {
  std::vector<std::pair<fs::file_time_type, fs::path>> entries;
  std::error_code error;
  std::error_code ignored;
  for (fs::directory_iterator each(folder_, error); !error && each != fs::directory_iterator();
       each.increment(error)) {
    if (each->path().filename().string().starts_with(kEntryPrefix))
      entries.emplace_back(each->last_write_time(ignored), each->path());
  }
  std::ranges::sort(entries, std::greater());
  for (std::size_t k = kMostEntries; k < entries.size(); ++k)
    fs::remove(entries[k].second, ignored);
}

}  // namespace gradproj::backends
