#pragma once

#include "kernels/compiled/path_state.hpp"
#include "kernels/methods/sqp/barrier.hpp"

namespace gradproj::kernels {

template <class Lane>
struct SqpState : PathState<Lane> {
  Barrier<Lane> barrier;
  WaitForLanes<Lane> crossover_wait;

  GRADPROJ_INLINE explicit SqpState(RowAllocator<Lane>& rows)
      : PathState<Lane>(rows), barrier(rows), crossover_wait(rows) {}
};

}  // namespace gradproj::kernels
