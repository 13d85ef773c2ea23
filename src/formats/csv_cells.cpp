#include "formats/csv_cells.hpp"

#include <fmt/compile.h>

#include <cmath>

#include "formats/table/numbers.hpp"

namespace gradproj::formats {

void append_number(std::string& row, double value) {
  if (std::isnan(value)) return;
  char digits[32];
  row.append(digits, fmt::format_to(digits, FMT_COMPILE("{}"), value) - digits);
}

void append_integer(std::string& row, std::int64_t value) {
  const fmt::format_int digits(value);
  row.append(digits.data(), digits.size());
}

void append_text(std::string& row, std::string_view text) {
  const bool formula =
      text.find_first_of("=+-@\t\r") == 0 && !read_cell(text, DecimalMark::comma).number;
  const bool quoted = formula || text.find_first_of(",\"\n\r") != std::string_view::npos;
  if (!quoted) {
    row += text;
    return;
  }
  row += formula ? "\"'" : "\"";
  for (const char c : text) row.append(c == '"' ? 2 : 1, c);
  row += '"';
}

}  // namespace gradproj::formats
