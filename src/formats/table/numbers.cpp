#include "formats/table/numbers.hpp"

#include <fast_float/fast_float.h>

#include <algorithm>
#include <cmath>
#include <string>

namespace gradproj::formats {
namespace {

constexpr std::string_view kUnicodeMinus = "\xE2\x88\x92";

bool is_digit(char c) { return c >= '0' && c <= '9'; }

std::optional<double> parse_plain(std::string_view text) {
  double value = 0;
  const char* end = text.data() + text.size();
  const auto [stop, error] = fast_float::from_chars(text.data(), end, value);
  if (error != std::errc() || stop != end || std::isnan(value)) return std::nullopt;
  return value;
}

// Whether the text is a whole number in groups of three, such as -12,345,678.
bool is_grouped(std::string_view text, char separator) {
  if (text.starts_with('-') || text.starts_with('+')) text.remove_prefix(1);
  const std::size_t lead = text.find(separator);
  if (lead == 0 || lead > 3 || text.front() == '0' || (text.size() - lead) % 4 != 0) return false;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if ((text.size() - i) % 4 == 0 ? text[i] != separator : !is_digit(text[i])) return false;
  }
  return true;
}

// The cell as a number with this decimal mark, and with the other mark grouping its thousands.
std::optional<double> parse_with(std::string_view cell, char decimal) {
  const char separator = decimal == '.' ? ',' : '.';
  const std::size_t mark = cell.find(decimal);
  std::string text(cell);
  if (cell.find(separator) != std::string_view::npos) {
    if (!is_grouped(cell.substr(0, mark), separator) ||
        cell.find(separator, mark) != std::string_view::npos) {
      return std::nullopt;
    }
    std::erase(text, separator);
  }
  std::ranges::replace(text, decimal, '.');
  return parse_number(text);
}

}  // namespace

std::optional<double> parse_number(std::string_view text) {
  if (const auto value = parse_plain(text)) return value;
  std::string respelt(text);
  if (text.starts_with(kUnicodeMinus)) respelt.replace(0, kUnicodeMinus.size(), "-");
  if (text.starts_with('+') && !text.starts_with("+-")) respelt.erase(0, 1);
  // Fortran's exponent always has a sign, which keeps a label such as 3D4 from being a number.
  const std::size_t exponent = respelt.find_first_of("dD");
  if (exponent != std::string::npos && respelt.find_first_of("+-", exponent) == exponent + 1) {
    respelt[exponent] = 'e';
  }
  return parse_plain(respelt);
}

std::optional<std::int64_t> parse_whole_number(std::string_view text) {
  const auto value = parse_number(text);
  if (!value || std::abs(*value) > kLargestWholeNumber || *value != std::floor(*value))
    return std::nullopt;
  return static_cast<std::int64_t>(*value);
}

bool parse_plain_row(std::string_view record, char delimiter, std::span<double> numbers) {
  const char* next = record.data();
  const char* const end = next + record.size();
  for (double& number : numbers) {
    if (&number != numbers.data() && (next == end || *next++ != delimiter)) return false;
    const auto [stop, error] = fast_float::from_chars(next, end, number);
    if (error != std::errc() || std::isnan(number)) return false;
    next = stop;
  }
  return next == end;
}

DecimalMark mark_shown_by(std::string_view cell) {
  if (cell.find_first_of(".,") == std::string_view::npos) return DecimalMark::unknown;
  const bool with_point = parse_with(cell, '.').has_value();
  const bool with_comma = parse_with(cell, ',').has_value();
  if (with_point == with_comma) return DecimalMark::unknown;
  return with_point ? DecimalMark::point : DecimalMark::comma;
}

CellValue read_cell(std::string_view cell, DecimalMark mark) {
  if (takes_plain_numbers(mark)) {
    if (const auto value = parse_number(cell)) return {value};
  }
  const auto with_point = parse_with(cell, '.');
  const auto with_comma = parse_with(cell, ',');
  if (!with_point || !with_comma || *with_point == *with_comma)
    return {with_point ? with_point : with_comma};
  // A lone mark is taken for the decimal one if the table's is, but never for a group's.
  if (mark == DecimalMark::comma && cell.find(',') != std::string_view::npos) return {with_comma};
  return {std::nullopt, true};
}

}  // namespace gradproj::formats
