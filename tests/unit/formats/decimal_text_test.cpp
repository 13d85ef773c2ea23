#include "formats/decimal_text.hpp"

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <bit>
#include <cmath>
#include <limits>
#include <random>

namespace gradproj::formats {
namespace {

void expect_shortest_and_exact(double value) {
  std::string text(kRoomForNumber + 1, '#');
  char* const end = write_numbers(text.data(), {&value, 1}, ' ');
  ASSERT_EQ(text.back(), '#') << value;
  text.resize(end - text.data());
  ASSERT_EQ(text, fmt::format(" {}", value));
  ASSERT_EQ(std::bit_cast<std::uint64_t>(std::strtod(text.c_str(), nullptr)),
            std::bit_cast<std::uint64_t>(value));
}

TEST(DecimalText, IsThatOfFmtAtEveryChangeOfLayout) {
  using Limits = std::numeric_limits<double>;
  for (const double value : {0.0, Limits::infinity(), Limits::max(), Limits::min(), 4.9e-324}) {
    expect_shortest_and_exact(value);
    expect_shortest_and_exact(-value);
  }
  for (int power = -323; power <= 308; ++power) {
    for (const double value :
         {std::strtod(fmt::format("1e{}", power).c_str(), nullptr), std::ldexp(1, 3 * power)}) {
      for (const double towards : {0.0, value, Limits::infinity()})
        expect_shortest_and_exact(-std::nextafter(value, towards));
    }
  }
}

TEST(DecimalText, IsThatOfFmtForAnyBitsAndAnyNumberOfDigits) {
  std::mt19937_64 random(3);
  for (int trial = 0; trial < 200'000 && !HasFailure(); ++trial) {
    if (const auto bits = std::bit_cast<double>(random()); !std::isnan(bits))
      expect_shortest_and_exact(bits);
    const std::string digits = std::to_string(random()).substr(0, 1 + trial % 17);
    expect_shortest_and_exact(std::stod(fmt::format("{}e{}", digits, trial % 47 - 25)));
  }
}

TEST(DecimalText, KeepsEachKindInItsPlaceAndHasNoneForNan) {
  const double nan = std::nan("");
  const double values[] = {-nan, 0.5, 3, -HUGE_VAL, 1e-7, nan, -12.25};
  char text[std::size(values) * kRoomForNumber];
  EXPECT_EQ(std::string(text, write_numbers(text, values, ',')), ",,0.5,3,-inf,1e-07,,-12.25");
}

}  // namespace
}  // namespace gradproj::formats
