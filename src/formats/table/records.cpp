#include "formats/table/records.hpp"

#include <algorithm>

#include "formats/byte_vector.hpp"

namespace gradproj::formats {
namespace {

constexpr std::size_t kNone = std::string_view::npos;
constexpr std::string_view kNoBreakSpace = "\xC2\xA0";

// The position just past the quote that closes the one at `open`, or npos.
std::size_t past_closing_quote(std::string_view text, std::size_t open) {
  for (std::size_t quote = text.find('"', open + 1); quote != kNone;
       quote = text.find('"', quote + 2)) {
    if (quote + 1 == text.size() || text[quote + 1] != '"') return quote + 1;
  }
  return kNone;
}

std::size_t skip_spaces(std::string_view text, std::size_t position) {
  while (position < text.size() && text[position] == ' ') ++position;
  return position;
}

std::size_t end_of_bracketed_cell(std::string_view record, std::size_t start, char delimiter) {
  for (std::size_t position = start; position < record.size(); ++position) {
    if (record[position] == delimiter) return position;
    if (record[position] != '[') continue;
    const std::size_t close = record.find_first_of("[]", position + 1);
    if (close != kNone && record[close] == ']') position = close;
  }
  return kNone;
}

// Whether a record has nothing but empty cells.
bool is_blank(std::string_view record, char delimiter) {
  if (!record.empty() && record.front() > '"' && record.front() != delimiter) return false;
  // That is how pandas and Python's csv module write a missing value in a table of one column.
  if (delimiter == kNoDelimiter && record == "\"\"") return false;
  // 0x1A is the end-of-file mark of old Windows tools.
  return std::ranges::all_of(record, [&](char c) {
    return c == delimiter || c == ' ' || c == '\t' || c == '\r' || c == '"' || c == '\x1A';
  });
}

constexpr std::size_t kScannedAtOnce = 64;

std::uint64_t quotes_and_line_ends(const char* text) {
  std::uint64_t marks = 0;
#pragma GCC unroll 4
  for (std::size_t k = 0; k < kScannedAtOnce; k += sizeof(ByteVector)) {
    const ByteVector bytes = load_bytes(text + k);
    marks |= std::uint64_t{top_bits((bytes == '"') | (bytes == '\n'))} << k;
  }
  return marks;
}

}  // namespace

inline std::size_t RecordScanner::next_mark() {
  for (; marks_ == 0; scanned_ += kScannedAtOnce) {
    if (scanned_ >= text_.size()) return kNone;
    if (scanned_ + kScannedAtOnce <= text_.size()) {
      marks_ = quotes_and_line_ends(&text_[scanned_]);
    } else {
      char last[kScannedAtOnce] = {};
      text_.copy(last, kScannedAtOnce, scanned_);
      marks_ = quotes_and_line_ends(last);
    }
  }
  const std::size_t mark = scanned_ - kScannedAtOnce + std::countr_zero(marks_);
  marks_ &= marks_ - 1;
  return mark;
}

// A quote opens only at the start of a cell, so that 5" pipe needs none. A doubled one closes and
// opens again.
inline std::size_t RecordScanner::next_end(std::int64_t& lines) {
  bool is_quoted = false;
  for (std::size_t closed = kNone;;) {
    const std::size_t mark = next_mark();
    if (mark == kNone) return kNone;
    if (text_[mark] == '\n') {
      ++lines;
      if (!is_quoted) return mark;
    } else if (is_quoted) {
      is_quoted = false;
      closed = mark + 1;
    } else {
      std::size_t start = mark;
      while (start > position_ && text_[start - 1] == ' ') --start;
      is_quoted = mark == closed || start == position_ || text_[start - 1] == delimiter_;
    }
  }
}

bool RecordScanner::next(RowPlace& record) {
  do {
    std::int64_t lines = 0;
    const std::size_t end = next_end(lines);
    if (end == kNone) return false;
    const bool has_return = end > position_ && text_[end - 1] == '\r';
    record = {position_, end - position_ - (has_return ? 1 : 0), line_};
    position_ = end + 1;
    line_ += lines;
  } while (is_blank({&text_[record.begin], record.size}, delimiter_));
  return true;
}

// The copy stays in registers, which no store to the records can reach.
__attribute__((flatten)) void RecordScanner::fill(std::vector<RowPlace>& records,
                                                  std::size_t count) {
  RecordScanner own = *this;
  RowPlace record{};
  for (std::size_t k = records.size(); k < count && own.next(record); ++k)
    records.push_back(record);
  *this = own;
}

std::string_view trim(std::string_view text) {
  const auto is_space = [](char c) { return c == ' ' || c == '\t'; };
  while (!text.empty() && (is_space(text.front()) || text.starts_with(kNoBreakSpace))) {
    text.remove_prefix(is_space(text.front()) ? 1 : kNoBreakSpace.size());
  }
  while (!text.empty() && (is_space(text.back()) || text.ends_with(kNoBreakSpace))) {
    text.remove_suffix(is_space(text.back()) ? 1 : kNoBreakSpace.size());
  }
  return text;
}

void Cells::split(std::string_view record, char delimiter, bool bracketed) {
  cells_.clear();
  unquoted_.clear();
  // The cells point into it, so it must not move.
  unquoted_.reserve(record.size());
  for (std::size_t start = 0; start <= record.size();) {
    const std::size_t first = skip_spaces(record, start);
    const std::size_t closed =
        first < record.size() && record[first] == '"' ? past_closing_quote(record, first) : kNone;
    const std::size_t from = closed == kNone ? start : closed;
    const std::size_t end = std::min(
        bracketed ? end_of_bracketed_cell(record, from, delimiter) : record.find(delimiter, from),
        record.size());
    if (closed == kNone) {
      cells_.push_back(trim(record.substr(start, end - start)));
    } else {
      const std::size_t begin = unquoted_.size();
      for (std::size_t i = first + 1; i + 1 < closed; i += record[i] == '"' ? 2 : 1) {
        if (record[i] != '\r' || record[i + 1] != '\n') unquoted_ += record[i];
      }
      unquoted_ += trim(record.substr(closed, end - closed));
      cells_.push_back(trim(std::string_view(unquoted_).substr(begin)));
    }
    start = end + 1;
  }
}

}  // namespace gradproj::formats
