#pragma once

#include <cstddef>
#include <cstdint>

namespace gradproj::formats {

// Where a row of a table lies in some text, and the line of its file on which it began.
struct RowPlace {
  std::size_t begin;
  std::size_t size;
  std::int64_t line;
};

}  // namespace gradproj::formats
