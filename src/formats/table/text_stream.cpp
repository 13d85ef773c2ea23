#include "formats/table/text_stream.hpp"

#include <fmt/core.h>

#include <cerrno>
#include <cstdio>
#include <memory>
#include <system_error>
#include <utility>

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

// The bytes are read to where the text belongs, and as far as they are UTF-8 they stay there.
bool TextStream::append_block(TextBuffer& text) {
  constexpr std::size_t kBlockSize = 1U << 18U;
  if (ended_) return false;
  const std::size_t start = text.size();
  text.replace_from(start, undecoded_);
  const std::size_t fresh = text.size();
  text.resize(fresh + kBlockSize);
  const std::size_t count = source_(text.from(fresh));
  text.resize(fresh + count);
  bytes_read_ += count;
  ended_ = count < kBlockSize;

  if (!encoding_) {
    const DetectedEncoding detected = detect_encoding(text.view().substr(start));
    encoding_ = detected.encoding;
    text.replace_from(start, text.view().substr(start + detected.mark_size));
  }
  const bool is_bytes = encoding_ == Encoding::bytes;
  const std::size_t valid = start + (is_bytes ? utf8_length(text.view().substr(start)) : 0);
  decoded_.clear();
  const std::size_t used = append_utf8(text.view().substr(valid), *encoding_, ended_, decoded_);
  if (is_bytes && decoded_.size() != used) has_guessed_code_page_ = true;
  undecoded_ = text.view().substr(valid + used);
  text.replace_from(valid, decoded_);

  // A "\r\n" may be split between two blocks.
  const std::string_view block = text.view().substr(start);
  if (std::exchange(after_carriage_return_, block.ends_with('\r')) && block.starts_with('\n'))
    text.replace_from(start, block.substr(1));
  replace_lone_returns(text.from(start));
  return true;
}

}  // namespace gradproj::formats
