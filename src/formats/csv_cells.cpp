#include "formats/csv_cells.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "formats/decimal_text.hpp"
#include "formats/table/numbers.hpp"

namespace gradproj::formats {
namespace {

// A spreadsheet that splits at semicolons or tabs meets our quotes in the middle of a cell, where
// they protect nothing. So each of these may begin a cell.
constexpr std::string_view kCellBreaks = ";\t\n\r";

bool is_number(std::string_view text) {
  return read_cell(text, DecimalMark::comma).number.has_value();
}

// Whether the cell that would begin after the break at the head of `text` is a formula.
bool breaks_into_formula(std::string_view text) {
  if (kCellBreaks.find(text.front()) == std::string_view::npos) return false;
  const std::string_view rest = text.substr(1);
  // Quotes are dropped, and a spreadsheet that trims spaces runs only what begins with '='.
  const std::size_t first = rest.find_first_not_of("\" ");
  if (first == std::string_view::npos) return false;
  if (rest[first] == '=') return true;
  if (rest.substr(rest.find_first_not_of('"'), 1).find_first_of("+-@") != 0) return false;
  // Without a further break, the cell runs on into the next columns, and is no number.
  const std::size_t end = rest.find(text.front());
  return end == std::string_view::npos || !is_number(rest.substr(0, end));
}

}  // namespace

void append_numbers(std::string& row, std::span<const double> values) {
  constexpr std::size_t kNumbersAtOnce = 16;
  while (!values.empty()) {
    char text[kNumbersAtOnce * kRoomForNumber];
    const std::size_t count = std::min(values.size(), kNumbersAtOnce);
    row.append(text, write_numbers(text, values.first(count), ',') - text);
    values = values.subspan(count);
  }
}

void append_integer(std::string& row, std::int64_t value) {
  const fmt::format_int digits(value);
  row.append(digits.data(), digits.size());
}

void append_text(std::string& row, std::string_view text) {
  const bool formula = text.find_first_of("=+-@\t\r") == 0 && !is_number(text);
  const bool quoted = formula || text.find_first_of(",\";\t\n\r") != std::string_view::npos;
  if (!quoted) {
    row += text;
    return;
  }
  row += formula ? "\"'" : "\"";
  for (; !text.empty(); text.remove_prefix(1)) {
    row.append(text.front() == '"' ? 2 : 1, text.front());
    if (breaks_into_formula(text)) row += '\'';
  }
  row += '"';
}

}  // namespace gradproj::formats
