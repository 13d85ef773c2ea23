#include "batch/sources/halton.hpp"

#include <algorithm>
#include <random>

namespace gradproj::batch {

ScrambledHalton::ScrambledHalton(int size, std::uint64_t seed) {
  // Digits past this place are near the rounding of a coordinate. Each place up to it is exact.
  constexpr double kLastPlace = 1e15;
  // The engine's output is fixed by the standard, where its distributions are not.
  std::mt19937_64 random(seed);
  for (std::uint32_t base = 2; std::ssize(dimensions) < size; ++base) {
    if (std::ranges::any_of(dimensions, [&](const auto& known) { return base % known.base == 0; }))
      continue;
    const auto first = static_cast<int>(digits.size());
    // NOLINTNEXTLINE(cert-flp30-c): whole numbers
    for (double place = 1; place < kLastPlace; place *= base) {
      const auto factor = static_cast<std::uint32_t>(1 + random() % (base - 1));
      digits.push_back(
          {factor, static_cast<std::uint32_t>(random() % base), 1 / (place * base), 0});
    }
    double tail = 0;
    for (auto digit = digits.rbegin(); digit != digits.rend() - first; ++digit) {
      digit->tail = tail += digit->shift * digit->weight;
    }
    dimensions.push_back({base, first});
  }
}

}  // namespace gradproj::batch
