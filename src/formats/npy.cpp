#include "formats/npy.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>

namespace gradproj::formats {
namespace {

static_assert(std::endian::native == std::endian::little, "numbers are written as they are stored");

bool is_continuation(char byte) { return (static_cast<unsigned char>(byte) & 0xC0U) == 0x80; }

std::string python_string(std::string_view text) {
  std::string literal = "'";
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    const bool is_plain = byte >= ' ' && c != '\'' && c != '\\';
    literal += is_plain ? std::string(1, c) : fmt::format("\\x{:02x}", byte);
  }
  return literal + "'";
}

}  // namespace

std::string npy_header(const std::vector<NpyField>& fields, std::int64_t rows) {
  constexpr std::size_t kAlignment = 64;
  std::string text = "{'descr':[";
  for (const NpyField& field : fields) {
    text += fmt::format("({},'{}'),", python_string(field.name), field.type);
  }
  text += fmt::format("],'fortran_order':False,'shape':({:19},)}}", rows);

  // Version 3 has UTF-8 names and a longer length; more programs read version 1.
  const bool is_version_1 =
      text.size() + kAlignment <= 0xFFFF && std::ranges::none_of(text, is_continuation);
  std::string header = "\x93NUMPY";
  header += {is_version_1 ? '\1' : '\3', '\0'};
  const std::size_t length_bytes = is_version_1 ? 2 : 4;
  text.append(kAlignment - 1 - (header.size() + length_bytes + text.size()) % kAlignment, ' ');
  text += '\n';
  for (std::size_t k = 0; k < length_bytes; ++k)
    header += static_cast<char>(text.size() >> (8 * k));
  return header + text;
}

std::optional<bool> has_npy_fields(std::istream& file, const std::vector<NpyField>& fields) {
  // The length, which ends by here, may hold the byte of a line end.
  constexpr std::size_t kPreamble = 12;
  std::string line;
  if (!std::getline(file.ignore(kPreamble), line) || file.eof()) return std::nullopt;
  const std::string own = npy_header(fields, 0).substr(kPreamble);
  return line.size() + 1 == own.size() && line.starts_with(own.substr(0, own.rfind('(')));
}

std::size_t count_code_points(std::string_view text) {
  return text.size() - std::ranges::count_if(text, is_continuation);
}

void append_npy_text(std::string& record, std::string_view text, std::size_t width) {
  const std::size_t end = record.size() + sizeof(char32_t) * width;
  for (std::size_t i = 0; i < text.size();) {
    const auto first = static_cast<unsigned char>(text[i++]);
    char32_t code = first & (0x7FU >> static_cast<unsigned>(std::countl_one(first)));
    for (; i < text.size() && is_continuation(text[i]); ++i) {
      code = code << 6U | (static_cast<unsigned char>(text[i]) & 0x3FU);
    }
    append_npy_number(record, code);
  }
  record.resize(end);
}

}  // namespace gradproj::formats
