// Records and cells of delimited text (RFC 4180, and the liberties that people take with it).
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "formats/table/row_place.hpp"

namespace gradproj::formats {

// The delimiter of a table with one column.
inline constexpr char kNoDelimiter = '\n';

// Finds the records of a text by going from one quote or line end to the next, which it finds 64
// bytes at a time (as in simdjson: Langdale and Lemire 2019).
class RecordScanner {
 public:
  // A record must begin at `position`, on that line.
  RecordScanner(std::string_view text, std::size_t position, std::int64_t line, char delimiter)
      : text_(text), delimiter_(delimiter), position_(position), line_(line), scanned_(position) {}

  // The next that is not blank, without its line end. False if the text ends first, and for good.
  bool next(RowPlace& record);
  // Appends the next ones, until there are `count` or the text ends.
  void fill(std::vector<RowPlace>& records, std::size_t count);
  // Where the first record that it has not passed begins.
  std::size_t position() const { return position_; }
  std::int64_t line() const { return line_; }

 private:
  std::size_t next_mark();
  std::size_t next_end(std::int64_t& lines);

  std::string_view text_;
  char delimiter_;
  std::size_t position_;
  std::int64_t line_;
  std::size_t scanned_;
  std::uint64_t marks_ = 0;  // not yet passed, of the 64 bytes before that
};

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
