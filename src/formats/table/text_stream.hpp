#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>

#include "formats/table/text_buffer.hpp"
#include "formats/text_file.hpp"

namespace gradproj::formats {

// Fills as much of the buffer as it can and returns the count, which is short only at the end.
using ByteSource = std::function<std::size_t(std::span<char> buffer)>;

// The bytes of a file, or of standard input for "-". Throws InputError.
ByteSource open_bytes(const std::string& path);

// Text of any length, decoded block by block to UTF-8 with "\n" or "\r\n" line ends.
class TextStream {
 public:
  explicit TextStream(ByteSource source) : source_(std::move(source)) {}

  // Appends the next block. Returns false at the end.
  bool append_block(TextBuffer& text);
  std::size_t bytes_read() const { return bytes_read_; }
  // Whether some bytes so far were not UTF-8, and were taken for Windows-1252.
  bool has_guessed_code_page() const { return has_guessed_code_page_; }

 private:
  ByteSource source_;
  std::optional<Encoding> encoding_;
  std::string undecoded_;  // a character that the last block cut off
  std::string decoded_;
  std::size_t bytes_read_ = 0;
  bool after_carriage_return_ = false;
  bool has_guessed_code_page_ = false;
  bool ended_ = false;
};

}  // namespace gradproj::formats
