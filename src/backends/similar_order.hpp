#pragma once

#include <vector>

#include "backends/chunk.hpp"

namespace gradproj::backends {

// The rows of a chunk in an order in which neighbours have similar inputs. Such instances mostly
// take the same steps, and a pack or a warp pays for every step that any of its lanes takes. No
// result depends on the order.
std::vector<int> similar_order(const Chunk& chunk);

}  // namespace gradproj::backends
