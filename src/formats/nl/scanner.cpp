#include "formats/nl/scanner.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "formats/table/numbers.hpp"
#include "gradproj/error.hpp"

namespace gradproj::nl {

void Scanner::fail(const std::string& what, const std::string& help) const {
  throw InputError(fmt::format("{}:{}: error: {}\n  help: {}", name_, line_number_, what, help));
}

void Scanner::fail_as_damaged(const std::string& what) const {
  fail(what, "the file is cut short or damaged; write it again");
}

void Scanner::next_line() {
  ++line_number_;
  if (rest_.empty()) fail_as_damaged("the file ends too early");
  const std::size_t end = rest_.find('\n');
  line_ = rest_.substr(0, end);
  line_ = line_.substr(0, line_.find('#'));
  rest_ = end == std::string_view::npos ? std::string_view() : rest_.substr(end + 1);
}

void Scanner::skip_blanks() {
  line_.remove_prefix(std::min(line_.find_first_not_of(" \t"), line_.size()));
}

char Scanner::letter() {
  skip_blanks();
  if (line_.empty()) fail_as_damaged("this line is empty");
  const char first = line_.front();
  line_.remove_prefix(1);
  return first;
}

std::string_view Scanner::word() {
  skip_blanks();
  const std::string_view found = line_.substr(0, line_.find_first_of(" \t"));
  line_.remove_prefix(found.size());
  return found;
}

double Scanner::number() {
  const std::string_view text = word();
  const auto value = formats::parse_number(text);
  constexpr std::size_t kMostQuoted = 40;  // a word of a damaged file may be of any length
  if (!value)
    fail_as_damaged(fmt::format("expected a number, not '{}'", text.substr(0, kMostQuoted)));
  return *value;
}

int Scanner::index(std::int64_t limit, const char* what) {
  const double value = number();
  if (value < 0 || value >= static_cast<double>(limit) || value != std::floor(value)) {
    fail_as_damaged(fmt::format("there is no {} {}", what, value));
  }
  return static_cast<int>(value);
}

int Scanner::count() { return index(std::numeric_limits<int>::max(), "such count as"); }

int Scanner::count_or_zero() {
  skip_blanks();
  return line_.empty() ? 0 : count();
}

}  // namespace gradproj::nl
