#pragma once

#include <functional>

#include "backends/chunk.hpp"
#include "backends/emitted_code.hpp"
#include "backends/lane_memory.hpp"
#include "backends/solve_clock.hpp"
#include "kernels/core/point.hpp"
#include "kernels/cpu/lane_kernels.hpp"

namespace gradproj::backends {

// Called after every round with the slots as they then stand.
using RoundObserver = std::function<void(const kernels::Point<double>&)>;

struct Lanes {
  const kernels::LaneKernels& kernels;
  int packs = 1;
  const EmittedCode* code = nullptr;
};

// Solves chunks from the queue on this thread until there are none left. A lane that finishes is
// refilled at once, across the ends of chunks. With lanes one wide this is the reference back end.
void solve_on_lanes(kernels::Problem problem, const Lanes& lanes, int method, ChunkQueue& queue,
                    SolveClock& clock, const RoundObserver& observer);

}  // namespace gradproj::backends
