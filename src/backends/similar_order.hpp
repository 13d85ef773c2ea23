#pragma once

#include <vector>

#include "backends/chunk.hpp"

namespace gradproj::backends {

// The rows of a chunk in the order of kernels/batch/morton.hpp.
std::vector<int> similar_order(const Chunk& chunk);

}  // namespace gradproj::backends
