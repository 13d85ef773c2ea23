#include "backends/similar_order.hpp"

#include <algorithm>
#include <numeric>

namespace gradproj::backends {
namespace {

constexpr int kKeyBits = 12;
// With more inputs than this, a chunk is too sparse a sample to have near neighbours.
constexpr std::size_t kMostInputs = 6;

// Morton's key: the bits of each input's rank within the chunk's range, interleaved.
std::vector<unsigned> morton_keys(const Chunk& chunk, std::size_t width) {
  const auto bits = static_cast<unsigned>(kKeyBits / width);
  std::vector<unsigned> spread(1U << bits);
  for (unsigned cell = 1; cell < spread.size(); ++cell)
    spread[cell] = spread[cell / 2] << width | (cell & 1U);

  std::vector<unsigned> keys(chunk.size);
  for (std::size_t k = 0; k < width; ++k) {
    const auto input = [&](int row) { return chunk.inputs[row * width + k]; };
    double low = input(0);
    double high = low;
    for (int row = 1; row < chunk.size; ++row) {
      low = std::min(low, input(row));
      high = std::max(high, input(row));
    }
    const auto last = static_cast<double>(spread.size() - 1);
    const double scale = (last + 1) / (high - low);
    for (int row = 0; row < chunk.size; ++row) {
      const double cell = (input(row) - low) * scale;  // NaN for a constant or an invalid input
      keys[row] |= spread[cell > 0 ? static_cast<std::size_t>(std::min(cell, last)) : 0] << k;
    }
  }
  return keys;
}

}  // namespace

std::vector<int> similar_order(const Chunk& chunk) {
  constexpr int kLeastRows = 64;
  std::vector<int> order(chunk.size);
  const std::size_t width = chunk.inputs.size() / chunk.size;
  if (width == 0 || width > kMostInputs || chunk.size < kLeastRows) {
    std::iota(order.begin(), order.end(), 0);
    return order;
  }
  const std::vector<unsigned> keys = morton_keys(chunk, width);
  std::vector<int> next((1U << unsigned{kKeyBits}) + 1);
  for (const unsigned key : keys) ++next[key + 1];
  std::partial_sum(next.begin(), next.end(), next.begin());
  for (int row = 0; row < chunk.size; ++row) order[next[keys[row]]++] = row;
  return order;
}

}  // namespace gradproj::backends
