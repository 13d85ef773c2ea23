#include "backends/similar_order.hpp"

#include <algorithm>
#include <numeric>

#include "kernels/batch/morton.hpp"

namespace gradproj::backends {
namespace {

std::vector<unsigned> morton_keys(const Chunk& chunk, std::size_t width) {
  const auto bits = static_cast<unsigned>(kernels::kMortonKeyBits / width);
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
    const kernels::MortonCells cells(low, high, static_cast<int>(bits));
    for (int row = 0; row < chunk.size; ++row) keys[row] |= spread[cells.of(input(row))] << k;
  }
  return keys;
}

}  // namespace

std::vector<int> similar_order(const Chunk& chunk) {
  std::vector<int> order(chunk.size);
  const std::size_t width = chunk.inputs.size() / chunk.size;
  if (!kernels::gains_from_order(chunk.size, static_cast<int>(width))) {
    std::iota(order.begin(), order.end(), 0);
    return order;
  }
  const std::vector<unsigned> keys = morton_keys(chunk, width);
  std::vector<int> next((1U << unsigned{kernels::kMortonKeyBits}) + 1);
  for (const unsigned key : keys) ++next[key + 1];
  std::partial_sum(next.begin(), next.end(), next.begin());
  for (int row = 0; row < chunk.size; ++row) order[next[keys[row]]++] = row;
  return order;
}

}  // namespace gradproj::backends
