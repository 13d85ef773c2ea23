#include "formats/table/table_reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <tuple>
#include <utility>

#include "gradproj/error.hpp"

namespace gradproj::formats {
namespace {

constexpr std::size_t kLongestRecord = 16U << 20U;
constexpr int kMaxTitleRows = 50;

struct HeaderCandidate {
  int matches = 0;
  std::size_t cells = 0;
  char delimiter = ',';
  std::string_view text;
  std::int64_t line = 0;
  std::size_t next_position = 0;
  std::int64_t next_line = 0;
};

std::string excerpt(std::string_view text) {
  constexpr std::size_t kLongest = 60;
  std::string shown(text.substr(0, kLongest));
  std::ranges::replace_if(
      shown, [](unsigned char c) { return c < ' '; }, ' ');
  return text.size() > kLongest ? shown + "..." : shown;
}

}  // namespace

TableReader::TableReader(ByteSource source, std::string name,
                         const std::function<bool(std::string_view)>& is_known)
    : stream_(std::move(source)), name_(std::move(name)) {
  read_more();
  // A short block was the last, which the stream says only when asked again.
  read_more();
  if (buffer_.view().starts_with("PK\x03\x04")) {
    fail(1, "this is a workbook or an archive, not text", "save the sheet as CSV");
  }
  while (!ended_ && buffer_.size() <= kLongestRecord &&
         std::ranges::count(buffer_.view(), '\n') < 2) {
    read_more();
  }
  find_header(is_known);
}

void TableReader::fail(std::int64_t line, const std::string& what, const std::string& help) const {
  throw InputError(fmt::format("{}:{}: error: {}\n  help: {}", name_, line, what, help));
}

void TableReader::fail_endless_row(std::size_t position, std::int64_t line) const {
  // Only an open quote carries a row past the end of a line.
  if (buffer_.view().find('\n', position) == std::string::npos) {
    fail(line, fmt::format("this row is longer than {} MB", kLongestRecord >> 20U),
         "shorten its longest cell, or remove that column");
  }
  fail(line,
       ended_ ? "a quote in this row is never closed"
              : fmt::format("a quote in this row is still open after {} KB",
                            (buffer_.size() - position) >> 10U),
       "close it, or remove it");
}

std::string TableReader::header_location() const {
  return fmt::format("{}:{}", name_, header_line_);
}

void TableReader::read_more() {
  if (buffer_.size() - position_ > kLongestRecord) fail_endless_row(position_, line_);
  if (ended_ || stream_.append_block(buffer_)) return;
  ended_ = true;
  if (buffer_.size() > 0 && !buffer_.view().ends_with('\n'))
    buffer_.replace_from(buffer_.size(), "\n");
}

std::optional<TableReader::Record> TableReader::take_record(std::size_t& position,
                                                            std::int64_t& line,
                                                            char delimiter) const {
  RecordScanner scanner(buffer_.view(), position, line, delimiter);
  RowPlace place{};
  const bool found = scanner.next(place);
  position = scanner.position();
  line = scanner.line();
  if (!found) return std::nullopt;
  return Record{buffer_.view().substr(place.begin, place.size), place.line};
}

void TableReader::find_header(const std::function<bool(std::string_view)>& is_known) {
  HeaderCandidate best;
  HeaderCandidate widest;
  std::pair<bool, std::size_t> widest_rank{false, 0};
  Cells cells;
  for (const char delimiter : {',', ';', '\t', '|'}) {
    std::size_t position = 0;
    std::int64_t line = 1;
    HeaderCandidate own;
    for (int row = 0; row < kMaxTitleRows; ++row) {
      const auto record = take_record(position, line, delimiter);
      if (!record) break;
      cells.split(record->text, delimiter, /*bracketed=*/true);
      HeaderCandidate candidate{0,        cells.size(), delimiter, record->text, record->line,
                                position, line};
      bool has_number = false;
      std::size_t filled = 0;
      for (std::size_t i = 0; i < cells.size(); ++i) {
        candidate.matches += is_known(cells[i]) ? 1 : 0;
        filled += cells[i].empty() ? 0 : 1;
        has_number = has_number || read_cell(cells[i], DecimalMark::unknown).number.has_value();
      }
      if (const std::pair rank(!has_number, filled); widest.cells == 0 || rank > widest_rank) {
        widest = candidate;
        widest_rank = rank;
      }
      // Below a header, a row with numbers is data, even if one of its labels is a name too.
      if (has_number && own.matches > 0 && candidate.matches <= own.matches) break;
      if (candidate.matches > 0 && candidate.matches >= own.matches) own = candidate;
    }
    if (std::tie(own.matches, own.cells) > std::tie(best.matches, best.cells)) best = own;
  }
  if (widest.cells == 0) {
    take_record(position_, line_, ',');  // passes over the blank rows
    if (position_ < buffer_.size()) fail_endless_row(position_, line_);
    fail(1, "the table is empty", "its first row should name the parameters");
  }
  // With no match at all, the caller explains that of the fullest row without numbers.
  if (best.matches == 0) best = widest;

  cells.split(best.text, best.delimiter, /*bracketed=*/true);
  for (std::size_t i = 0; i < cells.size(); ++i) std::erase(header_.emplace_back(cells[i]), '\r');
  // Spreadsheets pad rows with delimiters; a nameless column counts only if it holds something.
  delimiter_ = header_.size() == 1 ? kNoDelimiter : best.delimiter;
  header_line_ = best.line;
  position_ = best.next_position;
  line_ = best.next_line;

  std::size_t width = header_.size();
  while (width > 1 && header_[width - 1].empty()) --width;
  std::size_t position = position_;
  std::int64_t line = line_;
  while (width < header_.size()) {
    const auto record = take_record(position, line, delimiter_);
    if (!record) break;
    split(record->text, cells);
    for (std::size_t i = width; i < header_.size(); ++i) {
      if (!cells[i].empty()) width = i + 1;
    }
  }
  header_.resize(width);
}

void TableReader::choose_numeric_columns(std::vector<int> columns) {
  numeric_columns_ = std::move(columns);
  std::vector<Record> sample;
  std::size_t position = position_;
  std::int64_t line = line_;
  while (const auto record = take_record(position, line, delimiter_)) sample.push_back(*record);
  sampled_rows_ = std::ssize(sample);

  Cells cells;
  const auto shows = [&](DecimalMark mark) {
    return std::ranges::any_of(sample, [&](const Record& record) {
      if (record.text.find(mark == DecimalMark::comma ? ',' : '.') == std::string_view::npos)
        return false;
      if (delimiter_ == ',' && mark == DecimalMark::comma &&
          record.text.find('"') == std::string_view::npos)
        return false;
      split(record.text, cells);
      return std::ranges::any_of(numeric_columns_,
                                 [&](int column) { return mark_shown_by(cells[column]) == mark; });
    });
  };
  if (shows(DecimalMark::point)) {
    mark_ = DecimalMark::point;
  } else if (shows(DecimalMark::comma)) {
    mark_ = DecimalMark::comma;
  } else if (delimiter_ == ';') {
    // Semicolons come from countries in which a point may separate thousands.
    mark_ = DecimalMark::doubtful;
  }

  // A fault found now stops the run before it has touched its output.
  std::vector<double> numbers(numeric_columns_.size());
  for (const Record& record : sample) read_numbers(record, cells, numbers.data());
}

std::optional<std::int64_t> TableReader::estimate_rows(
    std::optional<std::uintmax_t> file_bytes) const {
  if (ended_) return sampled_rows_;
  if (!file_bytes) return std::nullopt;
  const double share = static_cast<double>(stream_.bytes_read()) /
                       static_cast<double>(std::max<std::uintmax_t>(*file_bytes, 1));
  return static_cast<std::int64_t>(static_cast<double>(sampled_rows_) / std::min(share, 1.0));
}

void TableReader::read_rows(std::size_t count, TextBuffer& text, std::vector<RowPlace>& rows) {
  // Columns that are only carried through can make a row far longer than its numbers.
  constexpr std::size_t kEnoughBytes = std::size_t{1} << 20U;
  rows.clear();
  for (;; read_more()) {
    RecordScanner scanner(buffer_.view(), position_, line_, delimiter_);
    scanner.fill(rows, count);
    position_ = scanner.position();
    line_ = scanner.line();
    if (rows.size() == count) break;
    if (ended_ && position_ < buffer_.size()) fail_endless_row(position_, line_);
    if (const std::size_t spent = rows.empty() ? position_ : rows.front().begin; spent > 0) {
      buffer_.replace_from(0, buffer_.view().substr(spent));
      position_ -= spent;
      for (RowPlace& row : rows) row.begin -= spent;
    }
    if (ended_ || position_ >= kEnoughBytes) break;
  }

  // Of the rows and what follows them, the shorter is copied.
  const std::size_t first = rows.empty() ? position_ : rows.front().begin;
  if (position_ - first > buffer_.size() - position_) {
    text.replace_from(0, buffer_.view().substr(position_));
    std::swap(text, buffer_);
    text.resize(std::exchange(position_, 0));
  } else {
    text.replace_from(0, buffer_.view().substr(first, position_ - first));
    for (RowPlace& row : rows) row.begin -= first;
  }
}

void TableReader::read_numbers(const Record& record, Cells& cells, double* numbers) const {
  // Most tables hold nothing else, and need not be split into cells first.
  if (numeric_columns_.size() == header_.size() && takes_plain_numbers(mark_) &&
      parse_plain_row(record.text, delimiter_, {numbers, header_.size()}))
    return;
  split(record.text, cells);
  for (std::size_t i = header_.size(); i < cells.size(); ++i) {
    if (cells[i].empty()) continue;
    fail(record.line,
         fmt::format("this row has '{}' in column {}, but the header has {} columns",
                     excerpt(cells[i]), i + 1, header_.size()),
         "quote any cell that holds the delimiter, and write decimals with a point");
  }
  for (const int column : numeric_columns_) {
    const CellValue value = read_cell(cells[column], mark_);
    if (value.ambiguous) {
      fail(record.line,
           fmt::format("'{}' in column '{}' is ambiguous: its mark may be a decimal one or may "
                       "separate thousands",
                       excerpt(cells[column]), header_[column]),
           "save the table with commas between cells, decimal points, and no separators between "
           "thousands");
    }
    *numbers++ = value.number.value_or(std::numeric_limits<double>::quiet_NaN());
  }
}

}  // namespace gradproj::formats
