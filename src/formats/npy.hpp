// NumPy's .npy format, for a one-dimensional array of packed records.
#pragma once

#include <cstdint>
#include <istream>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace gradproj::formats {

struct NpyField {
  std::string name;
  std::string type;  // such as "<f8"
};

// Its length does not depend on `rows`, so it can be written again as the file grows.
std::string npy_header(const std::vector<NpyField>& fields, std::int64_t rows);

// Reads past the header of a file, and tells whether it is npy_header() of these fields, for any
// number of rows. Nothing if the file ends inside it.
std::optional<bool> has_npy_fields(std::istream& file, const std::vector<NpyField>& fields);

// Of valid UTF-8.
std::size_t count_code_points(std::string_view text);

// Appends a value of the type "<U{width}".
void append_npy_text(std::string& record, std::string_view text, std::size_t width);

template <class Number>
void append_npy_number(std::string& record, Number value) {
  record.append(reinterpret_cast<const char*>(&value), sizeof value);
}

}  // namespace gradproj::formats
