#include "formats/table/text_stream.hpp"

#include <fmt/core.h>

#include <cerrno>
#include <cstdio>
#include <memory>
#include <system_error>

#include "gradproj/error.hpp"

namespace gradproj::formats {

ByteSource open_bytes(const std::string& path) {
  const auto fail = [path] {
    throw InputError(
        fmt::format("{}: error: cannot read the table: {}\n  help: check the path given to --table",
                    path, std::generic_category().message(errno)));
  };
  std::FILE* opened = path == "-" ? stdin : std::fopen(path.c_str(), "rb");
  if (opened == nullptr) fail();
  const std::shared_ptr<std::FILE> file(opened, [](std::FILE* stream) {
    if (stream != stdin) std::fclose(stream);
  });
  return [file, fail](std::span<char> buffer) {
    const std::size_t count = std::fread(buffer.data(), 1, buffer.size(), file.get());
    if (std::ferror(file.get()) != 0) fail();
    return count;
  };
}

bool TextStream::append_block(std::string& text) {
  constexpr std::size_t kBlockSize = 1U << 18U;
  if (ended_) return false;
  const std::size_t kept = bytes_.size();
  bytes_.resize(kept + kBlockSize);
  const std::size_t count = source_({bytes_.data() + kept, kBlockSize});
  bytes_.resize(kept + count);
  bytes_read_ += count;
  ended_ = count < kBlockSize;

  if (!encoding_) {
    const DetectedEncoding detected = detect_encoding(bytes_);
    encoding_ = detected.encoding;
    bytes_.erase(0, detected.mark_size);
  }
  block_.clear();
  const std::size_t used = append_utf8(bytes_, *encoding_, ended_, block_);
  bytes_.erase(0, used);
  if (encoding_ == Encoding::bytes && block_.size() != used) has_guessed_code_page_ = true;

  // A "\r\n" may be split between two blocks.
  const bool skip_first = after_carriage_return_ && block_.starts_with('\n');
  after_carriage_return_ = block_.ends_with('\r');
  normalize_line_ends(block_);
  text.append(block_, skip_first ? 1 : 0);
  return true;
}

}  // namespace gradproj::formats
