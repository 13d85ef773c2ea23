// Cells of the CSV that gradproj writes.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace gradproj::formats {

// The shortest digits that read back exactly; nothing for NaN.
void append_number(std::string& row, double value);
void append_integer(std::string& row, std::int64_t value);

// Quoted if need be. Text that a spreadsheet would run as a formula gets an apostrophe in front,
// and so does any such part of it after a semicolon, a tab or a line end.
void append_text(std::string& row, std::string_view text);

}  // namespace gradproj::formats
