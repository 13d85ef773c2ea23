#include "batch/sources/halton.hpp"

#include <algorithm>
#include <random>

namespace gradproj::batch {

ScrambledHalton::ScrambledHalton(int dimensions, std::uint64_t seed) {
  // Digits past this place are near the rounding of a coordinate. Each place up to it is exact.
  constexpr double kLastPlace = 1e15;
  // The engine's output is fixed by the standard, where its distributions are not.
  std::mt19937_64 random(seed);
  for (std::uint32_t base = 2; std::ssize(dimensions_) < dimensions; ++base) {
    if (std::ranges::any_of(dimensions_, [&](const Dimension& d) { return base % d.base == 0; }))
      continue;
    std::vector<Digit> digits;
    // NOLINTNEXTLINE(cert-flp30-c): whole numbers
    for (double place = 1; place < kLastPlace; place *= base) {
      const auto factor = static_cast<std::uint32_t>(1 + random() % (base - 1));
      digits.push_back(
          {factor, static_cast<std::uint32_t>(random() % base), 1 / (place * base), 0});
    }
    double tail = 0;
    for (auto digit = digits.rbegin(); digit != digits.rend(); ++digit) {
      digit->tail = tail += digit->shift * digit->weight;
    }
    dimensions_.push_back({base, std::move(digits)});
  }
}

void ScrambledHalton::point(std::uint32_t index, double* coordinates) const {
  for (const auto& [base, digits] : dimensions_) {
    double sum = 0;
    const Digit* digit = digits.data();
    for (std::uint32_t rest = index; rest != 0; rest /= base, ++digit) {
      sum += (rest % base * digit->factor + digit->shift) % base * digit->weight;
    }
    *coordinates++ = sum + digit->tail;
  }
}

}  // namespace gradproj::batch
