#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "formats/table/numbers.hpp"
#include "formats/table/records.hpp"
#include "formats/table/row_place.hpp"
#include "formats/table/text_stream.hpp"

namespace gradproj::formats {

// Reads a table of any length as people save it; docs/tables.md lists the forms. Finding records is
// cheap and is done in order. Their numbers can then be read on any thread. Throws InputError.
class TableReader {
 public:
  // The header is the early line that has the most cells for which `is_known` holds.
  TableReader(ByteSource source, std::string name,
              const std::function<bool(std::string_view)>& is_known);

  const std::vector<std::string>& header() const { return header_; }
  // "FILE:LINE", for a message about the header.
  std::string header_location() const;
  bool has_guessed_code_page() const { return stream_.has_guessed_code_page(); }

  // Names the columns that hold numbers, learns their decimal mark from the first block of the
  // file, and checks that block.
  void choose_numeric_columns(std::vector<int> columns);

  // From the size of the first rows and of the file; exact for a file of one block.
  std::optional<std::int64_t> estimate_rows(std::optional<std::uintmax_t> file_bytes) const;

  // Up to `count` of the next rows that are not blank, or fewer if they are long. There are none
  // only at the end.
  void read_rows(std::size_t count, TextBuffer& text, std::vector<RowPlace>& rows);

  struct Record {
    std::string_view text;
    std::int64_t line;
  };
  void split(std::string_view record, Cells& cells) const { cells.split(record, delimiter_); }
  // One number for each numeric column; NaN for a cell that is empty or holds no number.
  void read_numbers(const Record& record, Cells& cells, double* numbers) const;

 private:
  void find_header(const std::function<bool(std::string_view)>& is_known);
  // Takes the record at `position` if the buffer holds all of it.
  std::optional<Record> take_record(std::size_t& position, std::int64_t& line,
                                    char delimiter) const;
  void read_more();
  // For a row that does not end: within the longest allowed, or at all.
  [[noreturn]] void fail_endless_row(std::size_t position, std::int64_t line) const;
  [[noreturn]] void fail(std::int64_t line, const std::string& what, const std::string& help) const;

  TextStream stream_;
  std::string name_;
  TextBuffer buffer_;
  bool ended_ = false;
  std::size_t position_ = 0;
  std::int64_t line_ = 1;

  char delimiter_ = ',';
  std::int64_t header_line_ = 1;
  std::vector<std::string> header_;
  std::vector<int> numeric_columns_;
  DecimalMark mark_ = DecimalMark::unknown;
  std::int64_t sampled_rows_ = 0;
};

}  // namespace gradproj::formats
