#pragma once

#include "kernels/cuda/launch.hpp"
#include "kernels/slot.hpp"

namespace gradproj::kernels {

__device__ inline Slot<double> slot_at(const DevicePool& pool, int index) {
  const std::size_t rows = pool.problem.register_count + pool.problem.row_count;
  return {pool.problem, pool.memory + index / kTileWidth * rows * kTileWidth + index % kTileWidth};
}

}  // namespace gradproj::kernels
