#include "formats/table/records.hpp"

#include <algorithm>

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

}  // namespace

RecordExtent record_extent(std::string_view text, char delimiter) {
  RecordExtent extent{text.find('\n'), 1};
  for (std::size_t from = 0; extent.length != kNone;) {
    const std::size_t quote = text.substr(0, extent.length).find('"', from);
    if (quote == kNone) break;
    const std::size_t before = text.substr(0, quote).find_last_not_of(' ');
    const bool opens = before == kNone || text[before] == delimiter;
    from = opens ? past_closing_quote(text, quote) : quote + 1;
    if (from == kNone) return {kNone, 0};
    for (; extent.length < from; ++extent.lines) extent.length = text.find('\n', extent.length + 1);
  }
  return extent;
}

bool is_blank(std::string_view record, char delimiter) {
  // That is how pandas and Python's csv module write a missing value in a table of one column.
  if (delimiter == kNoDelimiter && record == "\"\"") return false;
  // 0x1A is the end-of-file mark of old Windows tools.
  return std::ranges::all_of(record, [&](char c) {
    return c == delimiter || c == ' ' || c == '\t' || c == '"' || c == '\x1A';
  });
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
      for (std::size_t i = first + 1; i + 1 < closed; i += record[i] == '"' ? 2 : 1)
        unquoted_ += record[i];
      unquoted_ += trim(record.substr(closed, end - closed));
      cells_.push_back(trim(std::string_view(unquoted_).substr(begin)));
    }
    start = end + 1;
  }
}

}  // namespace gradproj::formats
