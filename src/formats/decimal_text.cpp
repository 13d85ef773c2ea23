// The digits come from Dragonbox (Jeon 2020). Laying them out takes a general formatter longer than
// finding them does, so that is done here, sixteen at a time.
#include "formats/decimal_text.hpp"

#include <dragonbox/dragonbox.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <cstring>

#include "formats/byte_vector.hpp"

namespace gradproj::formats {
namespace {

using Words = std::uint64_t __attribute__((vector_size(16)));

constexpr std::uint64_t kTenTo8 = 100'000'000;
constexpr std::uint64_t kTenTo16 = kTenTo8 * kTenTo8;
constexpr std::uint64_t kAsciiZeros = 0x3030303030303030;

// The digits of two numbers below 10^8, one in each byte. Each step halves all groups at once.
Words sixteen_digits(std::uint32_t first, std::uint32_t last) {
  using Quarters = std::uint32_t __attribute__((vector_size(16)));
  using Eighths = std::uint16_t __attribute__((vector_size(16)));
  const auto four_and_four = [](std::uint32_t eight) {
    return eight / 10'000 | std::uint64_t{eight % 10'000} << 32U;
  };
  const auto fours = std::bit_cast<Eighths>(Words{four_and_four(first), four_and_four(last)});
  const Eighths hundreds = fours / 100;
  const Eighths pairs =
      hundreds | std::bit_cast<Eighths>(std::bit_cast<Quarters>(fours - 100 * hundreds) << 16U);
  const Eighths tens = pairs / 10;
  return std::bit_cast<Words>(tens | (pairs - 10 * tens) << 8U);
}

void store_digits(char* out, std::uint64_t digits) {
  digits |= kAsciiZeros;
  std::memcpy(out, &digits, sizeof digits);
}

// From 0 to 10^8 - 1.
char* write_whole(char* out, std::uint32_t number) {
  if (number < 10) {
    *out = static_cast<char>('0' + number);
    return out + 1;
  }
  const std::uint64_t digits = sixteen_digits(number, 0)[0];
  const int zeros = std::countr_zero(digits) / 8;
  store_digits(out, digits >> (8 * zeros));
  return out + 8 - zeros;
}

// A positive number as d.dddddddddddddddd times 10^exponent.
struct Scientific {
  explicit Scientific(double value) {
    namespace policy = jkj::dragonbox::policy;
    const auto shortest =
        jkj::dragonbox::to_decimal(value, policy::sign::ignore, policy::trailing_zero::ignore);
    // Most have 16 or 17 digits, which a branch could not foresee.
    const bool is_short = shortest.significand < kTenTo16;
    std::uint64_t digits = shortest.significand * (1 + 9 * int{is_short});
    exponent = shortest.exponent + 16 - int{is_short};
    for (; digits < kTenTo16; digits *= 10) --exponent;

    const auto first_nine = static_cast<std::uint32_t>(digits / kTenTo8);
    first = static_cast<char>('0' + first_nine / std::uint32_t{kTenTo8});
    decimals = sixteen_digits(first_nine % std::uint32_t{kTenTo8}, digits % kTenTo8);
  }

  // Stores all 16, and returns the end of the last that is not 0.
  char* write_decimals(char* out) const {
    const Words text = decimals | kAsciiZeros;
    std::memcpy(out, &text, sizeof text);
    const unsigned nonzero = top_bits(std::bit_cast<ByteVector>(decimals) > 0);
    return out + std::bit_width(2 * nonzero + 1) - 1;
  }

  char first;
  Words decimals;
  int exponent;
};

char* write_exponent(char* out, int exponent) {
  *out++ = 'e';
  *out++ = exponent < 0 ? '-' : '+';
  const auto size = static_cast<unsigned>(std::abs(exponent));
  if (size >= 100) *out++ = static_cast<char>('0' + size / 100);
  *out++ = static_cast<char>('0' + size / 10 % 10);
  *out++ = static_cast<char>('0' + size % 10);
  return out;
}

// With an exponent where Python's repr() has one.
char* write_positive(char* out, double value) {
  const Scientific number(value);
  const int exponent = number.exponent;
  if (exponent < 0 && exponent >= -4) {
    store_digits(out, 0);
    out[1] = '.';
    out[1 - exponent] = number.first;
    return number.write_decimals(out + 2 - exponent);
  }
  out[0] = number.first;
  char* const end = number.write_decimals(out + 2);
  if (exponent < 0 || exponent >= 16) {
    out[1] = '.';
    return write_exponent(end > out + 2 ? end : out + 1, exponent);
  }
  // The digits before the point go one place to the left. A word that was just stored is slow to
  // load from another place, so they come from the registers.
  char* word = out + 1;
  std::uint64_t digits = number.decimals[0];
  if (exponent >= 8) {
    store_digits(word, digits);
    word += 8;
    digits = number.decimals[1];
  }
  const std::uint64_t before = (std::uint64_t{1} << (8 * (exponent % 8))) - 1;
  store_digits(word, (digits & before) | (digits & ~before) << 8U);
  char* const point = out + 1 + exponent;
  *point = '.';
  return end > point + 1 ? end : point;
}

char* write_number(char* out, double value) {
  *out = '-';
  char* const digits = out + (std::signbit(value) ? 1 : 0);
  const double size = std::abs(value);
  if (size < kTenTo8) {
    const auto whole = static_cast<std::int32_t>(size);
    if (whole == size) return write_whole(digits, whole);
  } else if (!std::isfinite(size)) {
    return std::isnan(size) ? out : std::copy_n("inf", 3, digits);
  }
  return write_positive(digits, size);
}

}  // namespace

__attribute__((flatten)) char* write_numbers(char* out, std::span<const double> values,
                                             char separator) {
  for (const double value : values) {
    *out = separator;
    out = write_number(out + 1, value);
  }
  return out;
}

}  // namespace gradproj::formats
