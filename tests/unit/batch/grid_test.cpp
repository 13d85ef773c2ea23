#include "kernels/batch/grid.hpp"

#include <gtest/gtest.h>

#include <random>

namespace gradproj::kernels {
namespace {

TEST(GridOnADevice, HasTheBitsOfTheHostsLongDoubles) {
  std::mt19937_64 random(5);
  const auto end = [&]() -> double {
    const double digits = static_cast<double>(random() % 2001) - 1000;
    switch (random() % 4) {
      case 0: return digits / 100;
      case 1: return std::ldexp(1, static_cast<int>(random() % 9) - 4);
      case 2: return digits * std::pow(10.0, static_cast<double>(random() % 61) - 30);
      default: return std::uniform_real_distribution<double>(-1, 1)(random);
    }
  };
  int unlike_doubles = 0;
  for (int trial = 0; trial < 400'000; ++trial) {
    const auto count = static_cast<std::int64_t>(2 + (random() >> (28 + trial % 36)));
    const GridAxis axis{end(), end(), count, 1};
    const auto k = static_cast<std::int64_t>(random() % count);
    ASSERT_TRUE(suits_two_doubles(axis));
    ASSERT_EQ(grid_value_from_doubles(axis, k), grid_value(axis, k))
        << std::hexfloat << axis.low << ":" << axis.high << ":" << count << " at " << k;
    const double step = (axis.high - axis.low) / static_cast<double>(count - 1);
    unlike_doubles += axis.low + step * static_cast<double>(k) != grid_value(axis, k) ? 1 : 0;
  }
  EXPECT_GT(unlike_doubles, 100'000);
}

TEST(GridOnADevice, LeavesExtremeEndsToTheHost) {
  EXPECT_FALSE(suits_two_doubles({1e-300, 1, 5, 1}));
  EXPECT_FALSE(suits_two_doubles({0, -1e300, 5, 1}));
}

}  // namespace
}  // namespace gradproj::kernels
