// Doubles as the shortest decimal text that reads back exactly.
#pragma once

#include <cstddef>

namespace gradproj::formats {

// The text has at most 24 characters, but whole words are stored, also past its end.
inline constexpr std::size_t kRoomForNumber = 40;

// Writes 0.25, 1200, 1.5e-07 or -inf, and nothing for NaN. Returns the end of the text.
char* write_number(char* out, double value);

}  // namespace gradproj::formats
