// Records and cells of delimited text (RFC 4180, and the liberties that people take with it).
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace gradproj::formats {

// The delimiter of a table with one column.
inline constexpr char kNoDelimiter = '\n';

struct RecordExtent {
  std::size_t length;  // without its line end; npos if the text ends inside it
  int lines;
};

// Of the first record. A quote counts only at the start of a cell, so that 5" pipe needs none.
RecordExtent record_extent(std::string_view text, char delimiter);

// Whether a record has nothing but empty cells.
bool is_blank(std::string_view record, char delimiter);

std::string_view trim(std::string_view text);

// The cells of a record, trimmed and unquoted.
class Cells {
 public:
  // With `bracketed`, a delimiter between [ and ] does not split, as in the header y[2,3].
  void split(std::string_view record, char delimiter, bool bracketed = false);

  std::size_t size() const { return cells_.size(); }
  // A cell past the end of a short row is empty.
  std::string_view operator[](std::size_t index) const {
    return index < cells_.size() ? cells_[index] : std::string_view();
  }

 private:
  std::vector<std::string_view> cells_;
  std::string unquoted_;
};

}  // namespace gradproj::formats
