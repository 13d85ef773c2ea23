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

  // If the disk fills up, the file is cut back to where this piece began.
  void write(std::string_view piece);
  // Reports what the file system could not store after all.
  void close();

 private:
  [[noreturn]] void fail(const char* help) const;

  std::string path_;
  int descriptor_ = -1;
  bool created_ = false;
  bool is_regular_ = false;
  std::int64_t size_ = -1;  // until the first write
};

}  // namespace gradproj::formats
