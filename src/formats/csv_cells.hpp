// Cells of the CSV that gradproj writes.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

namespace gradproj::formats {

// For each a comma, and the shortest digits that read back exactly or, for NaN, nothing.
void append_numbers(std::string& row, std::span<const double> values);
void append_integer(std::string& row, std::int64_t value);

// Quoted if need be. Text that a spreadsheet would run as a formula gets an apostrophe in front,
// and so does any such part of it after a semicolon, a tab or a line end.
void append_text(std::string& row, std::string_view text);

}  // namespace gradproj::formats
