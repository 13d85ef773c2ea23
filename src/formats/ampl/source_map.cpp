#include "formats/ampl/source_map.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "gradproj/error.hpp"

namespace gradproj::ampl {
namespace {

// A generated model may be a single line of megabytes.
constexpr std::size_t kContextBytes = 80;

bool continues_character(char c) { return (static_cast<unsigned char>(c) & 0xC0U) == 0x80; }
bool is_control(char c) { return static_cast<unsigned char>(c) < 0x20 || c == 0x7F; }

std::size_t count_characters(std::string_view text) {
  return text.size() -
         static_cast<std::size_t>(std::count_if(text.begin(), text.end(), continues_character));
}

std::size_t character_start(std::string_view text, std::size_t offset) {
  while (offset > 0 && offset < text.size() && continues_character(text[offset])) --offset;
  return offset;
}

std::size_t line_start(std::string_view text, std::size_t offset) {
  return offset == 0 ? 0 : text.rfind('\n', offset - 1) + 1;
}

std::string excerpt(std::string_view text, std::size_t begin, std::size_t end) {
  const std::size_t line_begin = line_start(text, begin);
  const std::size_t line_end = std::min(text.find('\n', begin), text.size());
  const std::size_t first =
      character_start(text, begin - std::min(begin - line_begin, kContextBytes));
  const std::size_t last = character_start(text, std::min(line_end, begin + kContextBytes));

  std::string shown(text.substr(first, last - first));
  std::replace_if(shown.begin(), shown.end(), is_control, ' ');
  const std::string_view opening = first > line_begin ? "..." : "";
  const std::size_t indent = opening.size() + count_characters(text.substr(first, begin - first));
  const std::size_t width = count_characters(text.substr(begin, std::min(end, last) - begin));
  return fmt::format("  {}{}{}\n  {}^{}", opening, shown, last < line_end ? "..." : "",
                     std::string(indent, ' '), std::string(width > 0 ? width - 1 : 0, '~'));
}

}  // namespace

const SourceFile& SourceMap::add(std::string name, std::string text) {
  const std::size_t base = size();
  files_.push_back({std::move(name), std::move(text), static_cast<std::uint32_t>(base)});
  return files_.back();
}

const SourceFile& SourceMap::file_at(Span span) const {
  return *std::find_if(files_.rbegin(), files_.rend(),
                       [&](const SourceFile& file) { return file.base <= span.begin; });
}

std::string SourceMap::position(Span span) const {
  const SourceFile& file = file_at(span);
  const std::string_view before = std::string_view(file.text).substr(0, span.begin - file.base);
  return fmt::format("{}:{}:{}", file.name, 1 + std::count(before.begin(), before.end(), '\n'),
                     1 + count_characters(before.substr(line_start(before, before.size()))));
}

std::string SourceMap::describe(Span span, std::string_view message, std::string_view help) const {
  const SourceFile& file = file_at(span);
  const std::size_t end = std::max(span.begin, span.end) - file.base;
  return fmt::format("{}: error: {}\n{}\n  help: {}", position(span), message,
                     excerpt(file.text, span.begin - file.base, end), help);
}

void SourceMap::fail(Span span, std::string_view message, std::string_view help) const {
  throw InputError(describe(span, message, help));
}

std::string quote(std::string_view text) {
  const std::size_t kept = character_start(text, std::min(text.size(), kContextBytes));
  std::string shown = "'";
  for (const char c : text.substr(0, kept)) {
    shown += is_control(c) ? fmt::format("\\x{:02x}", static_cast<int>(c)) : std::string(1, c);
  }
  return shown + (kept < text.size() ? "...'" : "'");
}

}  // namespace gradproj::ampl
