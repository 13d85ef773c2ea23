#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "formats/ampl/source_map.hpp"

namespace gradproj::ampl {

enum class TokenKind : std::uint8_t { end, word, number, string, symbol };

struct Token {
  TokenKind kind = TokenKind::end;
  std::string_view text;  // as written, so a string has its quotes and never equals a keyword
  Span span;
  double number = 0;
};

// The number that all of `text` spells, with an optional sign, D exponent or Infinity.
std::optional<double> parse_number(std::string_view text);

// What a quoted string stands for.
std::string unquote(std::string_view text);

// A position in one file and the token there. Copy it to look further ahead.
class Lexer {
 public:
  Lexer(const SourceMap& sources, const SourceFile& file);

  const Token& token() const { return token_; }
  Token peek() const;
  bool at(std::string_view text) const { return token_.text == text; }
  bool at(TokenKind kind) const { return token_.kind == kind; }
  bool starts_line() const;

  Token take();
  bool accept(std::string_view text);
  void expect(std::string_view text, std::string_view help);
  void expect_semicolon();
  Token expect_name(std::string_view what);

  // In data, signs belong to numbers, commas are blanks, and `2nd` or `New-York` is one word.
  // Applies from the token after the current one.
  void set_data_mode(bool is_data) { is_data_ = is_data; }

  // Steps over the current token and takes what follows as a file name, quoted or not.
  Token take_file_name();

  // From the start of `first` to the end of the last token taken.
  Span since(Span first) const { return {first.begin, previous_end_}; }

  [[noreturn]] void fail_expected(std::string_view what, std::string_view help) const;

 private:
  char char_at(std::size_t offset) const { return offset < text_.size() ? text_[offset] : '\0'; }
  Span span_of(std::size_t begin, std::size_t end) const;
  void set_token(TokenKind kind, std::size_t end);
  std::size_t blank_length() const;
  void skip_blanks();
  void scan();
  void scan_number();
  void scan_string();
  void scan_symbol();
  void scan_data_word();

  const SourceMap* sources_;
  std::string_view text_;
  std::uint32_t base_;
  std::size_t offset_ = 0;
  std::uint32_t previous_end_;
  bool is_data_ = false;
  Token token_;
};

}  // namespace gradproj::ampl
