// Text as editors and spreadsheets save it, turned into UTF-8 with '\n' line ends.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <span>
#include <string>
#include <string_view>

namespace gradproj::formats {

// `bytes` is UTF-8 in which any byte that does not fit is read as Windows-1252, a superset of
// Latin-1. Deciding byte by byte lets a stream be decoded without seeing all of it.
enum class Encoding : std::uint8_t { bytes, utf16_little, utf16_big };

struct DetectedEncoding {
  Encoding encoding = Encoding::bytes;
  std::size_t mark_size = 0;  // of the byte-order mark, to be skipped
};

// Judges by the byte-order mark, or else by the zero bytes that UTF-16 puts beside ASCII.
DetectedEncoding detect_encoding(std::string_view first_bytes);

// How many of the first bytes are whole characters of UTF-8.
std::size_t utf8_length(std::string_view bytes);

// Appends `bytes` to `text` as UTF-8 and returns how many were used. Unless `is_last`, a character
// cut off at the end is left for the next call.
std::size_t append_utf8(std::string_view bytes, Encoding encoding, bool is_last, std::string& text);

// Turns each "\r" that has no "\n" after it into one.
void replace_lone_returns(std::span<char> text);

// All of the above for the whole contents of a file, and "\r\n" becomes "\n".
std::string decode_text(std::string_view bytes);

// Throws InputError if the file cannot be read or holds more than `max_bytes`.
std::string read_bytes(const std::filesystem::path& path, std::size_t max_bytes);

}  // namespace gradproj::formats
