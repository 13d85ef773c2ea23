#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace gradproj::formats {

// A file, or standard output for "-", that is written in whole pieces. An existing file is replaced
// only by the first write, so a run that fails at the start leaves it alone. Throws InputError.
class OutputFile {
 public:
  explicit OutputFile(std::string path);
  ~OutputFile();
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;

  bool is_regular() const { return is_regular_; }
  // Spares this many bytes of the existing file, after which the writes go on.
  void keep(std::int64_t bytes) { kept_ = bytes; }

  // If the disk fills up, the file is cut back to where this piece began.
  void write(std::string_view piece);
  // Writes the first bytes of a regular file, or replaces them by as many others.
  void write_start(std::string_view piece);
  // Reports what the file system could not store after all.
  void close();

 private:
  [[noreturn]] void fail(const char* help) const;
  void drop_old_contents();

  std::string path_;
  int descriptor_ = -1;
  bool created_ = false;
  bool is_regular_ = false;
  std::int64_t kept_ = 0;
  std::int64_t size_ = -1;  // until the first write
};

}  // namespace gradproj::formats
