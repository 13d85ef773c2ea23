// The digits come from Dragonbox (Jeon 2020). Laying them out takes a general formatter longer than
// finding them does, so that is done here, eight at a time.
#include "formats/decimal_text.hpp"

#include <dragonbox/dragonbox.h>

#include <bit>
#include <cmath>
#include <cstdint>
#include <cstring>

namespace gradproj::formats {
namespace {

static_assert(std::endian::native == std::endian::little);

constexpr std::uint64_t kTenTo8 = 100'000'000;
constexpr std::uint64_t kTenTo16 = kTenTo8 * kTenTo8;
constexpr std::uint64_t kAsciiZeros = 0x3030303030303030;

// The digits of a number below 10^8, one in each byte and the first in the lowest. Each step halves
// all groups at once: x / 100 = 10486 x >> 20 below 10^4, and x / 10 = 103 x >> 10 below 100.
inline __attribute__((always_inline)) std::uint64_t eight_digits(std::uint32_t number) {
  const std::uint64_t fours = number / 10'000 | std::uint64_t{number % 10'000} << 32U;
  const std::uint64_t hundreds = fours * 10486 >> 20U & 0x0000007F0000007FU;
  const std::uint64_t pairs = hundreds | (fours - 100 * hundreds) << 16U;
  const std::uint64_t tens = pairs * 103 >> 10U & 0x000F000F000F000FU;
  return tens | (pairs - 10 * tens) << 8U;
}

void store_digits(char* out, std::uint64_t digits) {
  digits |= kAsciiZeros;
  std::memcpy(out, &digits, sizeof digits);
}

// From 0 to 10^8 - 1.
char* write_whole(char* out, std::uint32_t number) {
  const std::uint64_t digits = eight_digits(number);
  const int zeros = std::countr_zero(digits | std::uint64_t{1} << 56U) / 8;
  store_digits(out, digits >> (8 * zeros));
  return out + 8 - zeros;
}

// A positive number as d.dddddddddddddddd times 10^exponent.
struct Scientific {
  explicit Scientific(double value) {
    namespace policy = jkj::dragonbox::policy;
    const auto shortest =
        jkj::dragonbox::to_decimal(value, policy::sign::ignore, policy::trailing_zero::ignore);
    std::uint64_t digits = shortest.significand;
    exponent = shortest.exponent + 16;
    // Most have 16 or 17 digits, which a branch could not foresee.
    const int is_short = digits < kTenTo16 ? 1 : 0;
    digits *= 1 + 9 * is_short;
    exponent -= is_short;
    for (; digits < kTenTo16; digits *= 10) --exponent;

    const auto first_nine = static_cast<std::uint32_t>(digits / kTenTo8);
    first = static_cast<char>('0' + first_nine / kTenTo8);
    middle = eight_digits(first_nine % kTenTo8);
    last = eight_digits(digits % kTenTo8);
    decimals = last != 0 ? 16 - std::countl_zero(last) / 8 : 8 - std::countl_zero(middle) / 8;
  }

  // Stores all 16, and returns the end of those that count.
  char* write_decimals(char* out) const {
    store_digits(out, middle);
    store_digits(out + 8, last);
    return out + decimals;
  }

  char first;
  std::uint64_t middle;
  std::uint64_t last;
  int decimals;  // without the trailing zeros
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
  if (exponent < 0 || exponent >= 16) {
    out[1] = '.';
    return write_exponent(number.decimals > 0 ? number.write_decimals(out + 2) : out + 1, exponent);
  }
  char* const end = number.write_decimals(out + 1);
  char* const point = out + 1 + exponent;
  if (end <= point) return point;
  std::memmove(point + 1, point, 16);
  *point = '.';
  return end + 1;
}

}  // namespace

char* write_number(char* out, double value) {
  if (std::isnan(value)) return out;
  *out = '-';
  out += std::signbit(value) ? 1 : 0;
  const double size = std::abs(value);
  if (size < kTenTo8) {
    const auto whole = static_cast<std::uint32_t>(size);
    if (whole == size) return write_whole(out, whole);
  } else if (std::isinf(size)) {
    std::memcpy(out, "inf", 4);
    return out + 3;
  }
  return write_positive(out, size);
}

}  // namespace gradproj::formats
