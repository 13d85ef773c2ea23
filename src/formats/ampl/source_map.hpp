// The text of a model's files, and messages that point into it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <string>
#include <string_view>

namespace gradproj::ampl {

// Offsets into all the files laid end to end.
struct Span {
  std::uint32_t begin = 0;
  std::uint32_t end = 0;
};

struct SourceFile {
  std::string name;
  std::string text;
  std::uint32_t base = 0;  // the offset of its first byte
};

class SourceMap {
 public:
  // The file stays at its address, so views of its text stay valid.
  const SourceFile& add(std::string name, std::string text);

  // One spare offset after each file lets a span point at its end.
  std::size_t size() const {
    return files_.empty() ? 0 : files_.back().base + files_.back().text.size() + 1;
  }

  // "file:line:column"
  std::string position(Span span) const;

  // The position, the message, the source line with a caret under `span`, and the help.
  std::string describe(Span span, std::string_view message, std::string_view help) const;

  // Throws that description as an InputError.
  [[noreturn]] void fail(Span span, std::string_view message, std::string_view help) const;

 private:
  const SourceFile& file_at(Span span) const;

  std::deque<SourceFile> files_;
};

// `text` in quotes, cut short if it is long and with control characters made visible.
std::string quote(std::string_view text);

}  // namespace gradproj::ampl
