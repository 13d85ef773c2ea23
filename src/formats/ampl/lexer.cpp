#include "formats/ampl/lexer.hpp"

#include <fast_float/fast_float.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <limits>

#include "formats/ampl/limits.hpp"

namespace gradproj::ampl {
namespace {

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_'; }
bool is_sign(char c) { return c == '+' || c == '-'; }
bool is_quote(char c) { return c == '\'' || c == '"'; }
bool is_exponent(char c) { return c == 'e' || c == 'E' || c == 'd' || c == 'D'; }
bool is_ascii(char c) { return static_cast<unsigned char>(c) < 0x80; }
bool is_data_character(char c) {
  return is_letter(c) || is_digit(c) || is_sign(c) || c == '.' || !is_ascii(c);
}

}  // namespace

std::optional<double> parse_number(std::string_view text) {
  const double sign = text.starts_with('-') ? -1 : 1;
  if (!text.empty() && is_sign(text[0])) text.remove_prefix(1);
  if (text == "Infinity") return sign * std::numeric_limits<double>::infinity();
  if (text.empty() || !(is_digit(text[0]) || text[0] == '.')) return std::nullopt;

  std::string respelt;
  if (const std::size_t exponent = text.find_first_of("dD"); exponent != std::string_view::npos) {
    respelt = text;
    respelt[exponent] = 'e';
    text = respelt;
  }
  double value = 0;
  const auto [end, error] = fast_float::from_chars(text.data(), text.data() + text.size(), value);
  if (error == std::errc::invalid_argument || end != text.data() + text.size()) return std::nullopt;
  return sign * value;
}

std::string unquote(std::string_view text) {
  std::string meaning;
  for (std::size_t i = 1; i + 1 < text.size(); ++i) {
    if (text[i] == '\\' && text[i + 1] == '\n') {
      ++i;
      continue;
    }
    meaning += text[i];
    if (text[i] == text[0]) ++i;
  }
  return meaning;
}

Lexer::Lexer(const SourceMap& sources, const SourceFile& file)
    : sources_(&sources), text_(file.text), base_(file.base), previous_end_(file.base) {
  scan();
}

Token Lexer::peek() const {
  Lexer ahead = *this;
  ahead.scan();
  return ahead.token_;
}

bool Lexer::starts_line() const {
  const std::string_view gap =
      text_.substr(previous_end_ - base_, token_.span.begin - previous_end_);
  return gap.find('\n') != std::string_view::npos;
}

Token Lexer::take() {
  const Token taken = token_;
  previous_end_ = taken.span.end;
  scan();
  return taken;
}

bool Lexer::accept(std::string_view text) {
  if (!at(text)) return false;
  take();
  return true;
}

void Lexer::expect(std::string_view text, std::string_view help) {
  if (!accept(text)) fail_expected(quote(text), help);
}

void Lexer::expect_semicolon() {
  if (accept(";")) return;
  if (at(TokenKind::end) || starts_line()) {
    sources_->fail({previous_end_, previous_end_}, "expected ';'", "end the statement with ';'");
  }
  const bool is_operand = at(TokenKind::word) || at(TokenKind::number) || at("(");
  fail_expected("';'", is_operand ? "an operator or a ';' is missing; write a product as 2*x"
                                  : "check the brackets and operators before this");
}

Token Lexer::expect_name(std::string_view what) {
  if (!at(TokenKind::word)) {
    fail_expected(what, "a name is made of letters, digits and '_', and starts with no digit");
  }
  return take();
}

void Lexer::fail_expected(std::string_view what, std::string_view help) const {
  if (at(TokenKind::end)) {
    sources_->fail({previous_end_, previous_end_},
                   fmt::format("expected {} before the end of the file", what), help);
  }
  const bool is_foreign = at(TokenKind::symbol) && !is_ascii(token_.text[0]);
  sources_->fail(
      token_.span, fmt::format("expected {}, found {}", what, quote(token_.text)),
      is_foreign ? "outside comments and strings, use plain ASCII such as - * <= '" : help);
}

Token Lexer::take_file_name() {
  skip_blanks();
  if (is_quote(char_at(offset_))) {
    scan_string();
  } else {
    const std::size_t end = std::min(text_.find_first_of("; \t\n", offset_), text_.size());
    set_token(TokenKind::word, end);
  }
  return take();
}

Span Lexer::span_of(std::size_t begin, std::size_t end) const {
  return {static_cast<std::uint32_t>(base_ + begin), static_cast<std::uint32_t>(base_ + end)};
}

void Lexer::set_token(TokenKind kind, std::size_t end) {
  token_ = {kind, text_.substr(offset_, end - offset_), span_of(offset_, end), 0};
  if (token_.text.size() > kMaxStringLength) {
    sources_->fail(token_.span, fmt::format("this is longer than {} characters", kMaxStringLength),
                   "use a shorter name, number or string");
  }
  offset_ = end;
}

// Text pasted from the web has no-break spaces, joined files have byte-order marks inside, and
// files from DOS end in Ctrl-Z.
std::size_t Lexer::blank_length() const {
  const char c = char_at(offset_);
  if (c == ' ' || (c >= '\t' && c <= '\r') || c == '\x1A' || (is_data_ && c == ',')) return 1;
  if (is_ascii(c)) return 0;
  if (text_.substr(offset_).starts_with("\xC2\xA0")) return 2;
  return text_.substr(offset_).starts_with("\xEF\xBB\xBF") ? 3 : 0;
}

void Lexer::skip_blanks() {
  while (true) {
    if (const std::size_t length = blank_length()) {
      offset_ += length;
    } else if (char_at(offset_) == '#') {
      offset_ = std::min(text_.find('\n', offset_), text_.size());
    } else if (char_at(offset_) == '/' && char_at(offset_ + 1) == '*') {
      const std::size_t end = text_.find("*/", offset_ + 2);
      if (end == std::string_view::npos) {
        sources_->fail(span_of(offset_, offset_ + 2), "this comment never ends",
                       "close it with '*/'");
      }
      offset_ = end + 2;
    } else {
      return;
    }
  }
}

void Lexer::scan() {
  skip_blanks();
  const char c = char_at(offset_);
  if (offset_ == text_.size()) {
    set_token(TokenKind::end, offset_);
  } else if (is_quote(c)) {
    scan_string();
  } else if (is_data_ && is_data_character(c)) {
    scan_data_word();
  } else if (is_digit(c) || (c == '.' && is_digit(char_at(offset_ + 1)))) {
    scan_number();
  } else if (c == 's' && text_.substr(offset_).starts_with("s.t.")) {
    set_token(TokenKind::word, offset_ + 4);
  } else if (is_letter(c)) {
    std::size_t end = offset_;
    while (is_letter(char_at(end)) || is_digit(char_at(end))) ++end;
    set_token(TokenKind::word, end);
  } else {
    scan_symbol();
  }
}

void Lexer::scan_number() {
  std::size_t end = offset_;
  const auto skip_digits = [&] {
    while (is_digit(char_at(end))) ++end;
  };
  skip_digits();
  // In 1..n the point belongs to the range.
  if (char_at(end) == '.' && char_at(end + 1) != '.') {
    ++end;
    skip_digits();
  }
  const std::size_t power = end + (is_sign(char_at(end + 1)) ? 2 : 1);
  if (is_exponent(char_at(end)) && is_digit(char_at(power))) {
    end = power;
    skip_digits();
  }
  set_token(TokenKind::number, end);
  token_.number = parse_number(token_.text).value_or(0);
}

void Lexer::scan_string() {
  const char closer = text_[offset_];
  for (std::size_t end = offset_ + 1; end < text_.size() && text_[end] != '\n'; ++end) {
    if (text_[end] == closer && char_at(end + 1) != closer) {
      set_token(TokenKind::string, end + 1);
      return;
    }
    if (text_[end] == closer || (text_[end] == '\\' && char_at(end + 1) == '\n')) ++end;
  }
  sources_->fail(span_of(offset_, offset_ + 1), "this string never ends",
                 fmt::format("close it with {} on the same line", closer));
}

void Lexer::scan_symbol() {
  static constexpr std::array<std::string_view, 14> kLongSymbols = {
      "<==>", "==>", ":=", "..", "<=", ">=", "==", "!=", "<>", "<<", ">>", "**", "&&", "||"};
  for (const std::string_view symbol : kLongSymbols) {
    if (text_[offset_] == symbol[0] && text_.substr(offset_).starts_with(symbol)) {
      set_token(TokenKind::symbol, offset_ + symbol.size());
      return;
    }
  }
  std::size_t end = offset_ + 1;
  while ((static_cast<unsigned char>(char_at(end)) & 0xC0U) == 0x80) ++end;
  set_token(TokenKind::symbol, end);
}

void Lexer::scan_data_word() {
  const std::size_t begin = offset_;
  while (is_data_character(char_at(offset_)) && blank_length() == 0) ++offset_;
  const std::size_t end = offset_;
  offset_ = begin;
  set_token(TokenKind::word, end);
  if (const auto number = parse_number(token_.text)) {
    token_.kind = TokenKind::number;
    token_.number = *number;
  }
}

}  // namespace gradproj::ampl
