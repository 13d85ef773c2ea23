// Doubles as the shortest decimal text that reads back exactly.
#pragma once

#include <cstddef>
#include <span>

namespace gradproj::formats {

// A number has at most 24 characters, but whole words are stored, also past its end.
inline constexpr std::size_t kRoomForNumber = 40;

// For each, writes the separator and then 0.25, 1200, 1.5e-07 or -inf, or
// nothing for NaN. Returns the end of the text.
char* write_numbers(char* out, std::span<const double> values, char separator);

}  // namespace gradproj::formats
