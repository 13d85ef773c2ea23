#include "formats/text_file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <memory>
#include <system_error>

#include "formats/byte_vector.hpp"
#include "gradproj/error.hpp"

namespace gradproj::formats {
namespace {

constexpr char32_t kReplacement = 0xFFFD;

unsigned byte_at(std::string_view bytes, std::size_t i) {
  return static_cast<unsigned char>(bytes[i]);
}

void append_character(char32_t code, std::string& text) {
  if (code < 0x80) {
    text += static_cast<char>(code);
    return;
  }
  const unsigned trailing = code < 0x800 ? 1 : (code < 0x10000 ? 2 : 3);
  text += static_cast<char>((0xFF80U >> trailing) | (code >> (6 * trailing)));
  for (unsigned i = trailing; i-- > 0;) {
    text += static_cast<char>(0x80U | ((code >> (6 * i)) & 0x3FU));
  }
}

char32_t from_windows_1252(unsigned byte) {
  static constexpr std::array<char16_t, 32> kUnlikeLatin1 = {
      0x20AC, 0x0081, 0x201A, 0x0192, 0x201E, 0x2026, 0x2020, 0x2021, 0x02C6, 0x2030, 0x0160,
      0x2039, 0x0152, 0x008D, 0x017D, 0x008F, 0x0090, 0x2018, 0x2019, 0x201C, 0x201D, 0x2022,
      0x2013, 0x2014, 0x02DC, 0x2122, 0x0161, 0x203A, 0x0153, 0x009D, 0x017E, 0x0178};
  return byte >= 0x80 && byte < 0xA0 ? kUnlikeLatin1[byte - 0x80] : byte;
}

// The length that a UTF-8 sequence with this first byte has, or 0 if none starts so.
std::size_t sequence_length(unsigned first) {
  if (first < 0x80) return 1;
  if (first < 0xC2 || first > 0xF4) return 0;
  return first < 0xE0 ? 2 : (first < 0xF0 ? 3 : 4);
}

// RFC 3629, section 4: the second byte also rules out overlong forms and surrogates.
bool is_valid_sequence(std::string_view sequence) {
  const unsigned first = byte_at(sequence, 0);
  unsigned low = first == 0xE0 ? 0xA0 : (first == 0xF0 ? 0x90 : 0x80);
  unsigned high = first == 0xED ? 0x9F : (first == 0xF4 ? 0x8F : 0xBF);
  for (std::size_t i = 1; i < sequence.size(); ++i, low = 0x80, high = 0xBF) {
    if (byte_at(sequence, i) < low || byte_at(sequence, i) > high) return false;
  }
  return true;
}

// Tables are nearly all ASCII, which is passed over many bytes at a time.
std::size_t ascii_length(std::string_view bytes) {
  std::size_t i = 0;
  for (; i + 64 <= bytes.size(); i += 64) {
    const char* at = &bytes[i];
    if (top_bits(load_bytes(at) | load_bytes(at + 16) | load_bytes(at + 32) |
                 load_bytes(at + 48)) != 0)
      break;
  }
  while (i < bytes.size() && byte_at(bytes, i) < 0x80) ++i;
  return i;
}

std::size_t append_bytes(std::string_view bytes, bool is_last, std::string& text) {
  for (std::size_t i = 0;; ++i) {
    const std::size_t valid = utf8_length(bytes.substr(i));
    text += bytes.substr(i, valid);
    i += valid;
    if (i == bytes.size()) return i;
    if (!is_last && i + sequence_length(byte_at(bytes, i)) > bytes.size()) return i;
    append_character(from_windows_1252(byte_at(bytes, i)), text);
  }
}

// Appends the whole groups of ASCII characters that begin a UTF-16 text. Returns their bytes.
std::size_t append_narrowed_ascii(std::string_view bytes, bool is_big, std::string& text) {
  constexpr std::size_t kGroup = 2 * sizeof(ByteVector);
  std::array<ByteVector, 64> narrow;  // NOLINT(cppcoreguidelines-pro-type-member-init)
  std::size_t groups = 0;
  for (; groups < narrow.size() && (groups + 1) * kGroup <= bytes.size(); ++groups) {
    const ByteVector first = load_bytes(&bytes[groups * kGroup]);
    const ByteVector second = load_bytes(&bytes[groups * kGroup + sizeof first]);
    const ByteVector even = __builtin_shufflevector(first, second, 0, 2, 4, 6, 8, 10, 12, 14, 16,
                                                    18, 20, 22, 24, 26, 28, 30);
    const ByteVector odd = __builtin_shufflevector(first, second, 1, 3, 5, 7, 9, 11, 13, 15, 17, 19,
                                                   21, 23, 25, 27, 29, 31);
    narrow[groups] = is_big ? odd : even;
    if (top_bits(narrow[groups] | ((is_big ? even : odd) != 0)) != 0) break;
  }
  text.append(reinterpret_cast<const char*>(narrow.data()), groups * sizeof(ByteVector));
  return groups * kGroup;
}

std::size_t append_utf16(std::string_view bytes, bool is_big, bool is_last, std::string& text) {
  const auto unit_at = [&](std::size_t i) -> char32_t {
    return byte_at(bytes, is_big ? i : i + 1) << 8U | byte_at(bytes, is_big ? i + 1 : i);
  };
  std::size_t i = 0;
  for (; i + 2 <= bytes.size(); i += 2) {
    i += append_narrowed_ascii(bytes.substr(i), is_big, text);
    if (i + 2 > bytes.size()) break;
    char32_t code = unit_at(i);
    const bool opens_pair = (code & 0xFC00U) == 0xD800;
    const bool has_next = i + 4 <= bytes.size();
    if (opens_pair && !has_next && !is_last) return i;
    if (opens_pair && has_next && (unit_at(i + 2) & 0xFC00U) == 0xDC00) {
      i += 2;
      code = 0x10000 + ((code & 0x3FFU) << 10U) + (unit_at(i) & 0x3FFU);
    } else if ((code & 0xF800U) == 0xD800) {
      code = kReplacement;
    }
    append_character(code, text);
  }
  if (!is_last || i == bytes.size()) return i;
  append_character(kReplacement, text);
  return bytes.size();
}

struct CloseFile {
  void operator()(std::FILE* file) const { std::fclose(file); }
};

[[noreturn]] void fail_to_read(const std::filesystem::path& path, const std::string& reason) {
  throw InputError(fmt::format("cannot read '{}': {}", path.string(), reason));
}

}  // namespace

DetectedEncoding detect_encoding(std::string_view first_bytes) {
  if (first_bytes.starts_with("\xEF\xBB\xBF")) return {Encoding::bytes, 3};
  if (first_bytes.starts_with("\xFF\xFE")) return {Encoding::utf16_little, 2};
  if (first_bytes.starts_with("\xFE\xFF")) return {Encoding::utf16_big, 2};

  // In UTF-16, every other byte of ASCII text is 0, which a few lines are enough to show.
  constexpr std::size_t kSampledUnits = 256;
  const std::size_t units = std::min(first_bytes.size() / 2, kSampledUnits);
  std::array<std::size_t, 2> zeros{};
  for (std::size_t i = 0; i < 2 * units; ++i) zeros[i % 2] += first_bytes[i] == 0 ? 1 : 0;
  if (zeros[1] > zeros[0] + units / 2) return {Encoding::utf16_little, 0};
  if (zeros[0] > zeros[1] + units / 2) return {Encoding::utf16_big, 0};
  return {};
}

std::size_t utf8_length(std::string_view bytes) {
  for (std::size_t i = 0;;) {
    if (i < bytes.size() && byte_at(bytes, i) < 0x80) i += ascii_length(bytes.substr(i));
    if (i == bytes.size()) return i;
    const std::size_t length = sequence_length(byte_at(bytes, i));
    if (length == 0 || i + length > bytes.size() || !is_valid_sequence(bytes.substr(i, length)))
      return i;
    i += length;
  }
}

std::size_t append_utf8(std::string_view bytes, Encoding encoding, bool is_last,
                        std::string& text) {
  if (encoding == Encoding::bytes) return append_bytes(bytes, is_last, text);
  return append_utf16(bytes, encoding == Encoding::utf16_big, is_last, text);
}

void replace_lone_returns(std::span<char> text) {
  std::size_t i = std::min(std::string_view(text.data(), text.size()).find('\r'), text.size());
  const auto lone_at = [&](std::size_t at) {
    return (load_bytes(&text[at]) == '\r') & (load_bytes(&text[at + 1]) != '\n');
  };
  while (i + 64 < text.size() &&
         top_bits(lone_at(i) | lone_at(i + 16) | lone_at(i + 32) | lone_at(i + 48)) == 0)
    i += 64;
  for (; i < text.size(); ++i) {
    if (text[i] == '\r' && (i + 1 == text.size() || text[i + 1] != '\n')) text[i] = '\n';
  }
}

std::string decode_text(std::string_view bytes) {
  const DetectedEncoding detected = detect_encoding(bytes);
  std::string text;
  append_utf8(bytes.substr(detected.mark_size), detected.encoding, /*is_last=*/true, text);
  replace_lone_returns(text);
  std::erase(text, '\r');
  return text;
}

std::string read_bytes(const std::filesystem::path& path, std::size_t max_bytes) {
  const std::unique_ptr<std::FILE, CloseFile> file(std::fopen(path.string().c_str(), "rb"));
  if (!file) fail_to_read(path, std::generic_category().message(errno));

  // The size is not asked for in advance, since a pipe has none.
  std::string bytes;
  constexpr std::size_t kBlockBytes = 16384;  // small enough for the stack
  std::array<char, kBlockBytes> block{};
  while (const std::size_t count = std::fread(block.data(), 1, block.size(), file.get())) {
    if (bytes.size() + count > max_bytes) {
      fail_to_read(path, fmt::format("it is larger than {} bytes", max_bytes));
    }
    bytes.append(block.data(), count);
  }
  if (std::ferror(file.get()) != 0) fail_to_read(path, std::generic_category().message(errno));
  return bytes;
}

}  // namespace gradproj::formats
