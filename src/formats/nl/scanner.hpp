#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace gradproj::nl {

// The lines of a text .nl file, and the fields of each. Throws InputError with the line's number.
class Scanner {
 public:
  Scanner(std::string_view text, std::string name) : rest_(text), name_(std::move(name)) {}

  bool at_end() const { return rest_.find_first_not_of(" \t\n") == std::string_view::npos; }
  // Moves to the next line, dropping what is left of this one.
  void next_line();

  char letter();
  std::string_view word();
  double number();
  // A whole number from 0 and below `limit`.
  int index(std::int64_t limit, const char* what);
  int count();
  // Later versions of the format added fields to the ends of the header's lines.
  int count_or_zero();

  [[noreturn]] void fail(const std::string& what, const std::string& help) const;
  [[noreturn]] void fail_as_damaged(const std::string& what) const;

 private:
  void skip_blanks();

  std::string_view rest_;
  std::string_view line_;
  std::string name_;
  int line_number_ = 0;
};

}  // namespace gradproj::nl
