#include "formats/table/text_stream.hpp"

#include <fmt/core.h>

#include <cerrno>
#include <cstdio>
#include <cstring>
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
  bytes_.resize(undecoded_ + kBlockSize);
  const std::size_t count = source_({bytes_.data() + undecoded_, kBlockSize});
  std::string_view bytes(bytes_.data(), undecoded_ + count);
  bytes_read_ += count;
  ended_ = count < kBlockSize;

  if (!encoding_) {
    const DetectedEncoding detected = detect_encoding(bytes);
    encoding_ = detected.encoding;
    bytes.remove_prefix(detected.mark_size);
  }
  const std::size_t start = text.size();
  const std::size_t used = append_utf8(bytes, *encoding_, ended_, text);
  if (encoding_ == Encoding::bytes && text.size() - start != used) has_guessed_code_page_ = true;
  undecoded_ = bytes.size() - used;
  std::memmove(bytes_.data(), bytes.data() + used, undecoded_);

  // A "\r\n" may be split between two blocks.
  const bool repeats_line_end = after_carriage_return_ && text[start] == '\n';
  after_carriage_return_ = text.size() > start && text.back() == '\r';
  if (repeats_line_end) text.erase(start, 1);
  replace_lone_returns(text, start);
  return true;
}

}  // namespace gradproj::formats
