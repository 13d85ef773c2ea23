// Numbers as tables spell them.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

namespace gradproj::formats {

// The largest power of ten that an int64_t holds.
inline constexpr double kLargestWholeNumber = 1e18;

// The whole text as a number with a decimal point: 1.5, +2e3, 1D+3, -inf. Not "nan".
std::optional<double> parse_number(std::string_view text);

// The same, if it is a whole number of at most kLargestWholeNumber in size: 10000, 1e4, 2.5e3.
std::optional<std::int64_t> parse_whole_number(std::string_view text);

// Where it is `unknown`, 1.234 has a decimal point. Where it is `doubtful`, that is ambiguous too.
enum class DecimalMark { unknown, doubtful, point, comma };

inline bool takes_plain_numbers(DecimalMark mark) {
  return mark == DecimalMark::point || mark == DecimalMark::unknown;
}

// Whether the record is just that many numbers with decimal points, between bare delimiters.
bool parse_plain_row(std::string_view record, char delimiter, std::span<double> numbers);

// The mark that a cell can only have been written with: `comma` for 0,25 but `unknown` for 1,234.
DecimalMark mark_shown_by(std::string_view cell);

struct CellValue {
  std::optional<double> number;
  bool ambiguous = false;  // a mark that may be the decimal one or may group thousands
};

// `mark` is what the rest of the table has shown.
CellValue read_cell(std::string_view cell, DecimalMark mark);

}  // namespace gradproj::formats
