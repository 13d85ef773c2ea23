// A crash procedure guesses the first working set of a quadratic program, by a few iterations of a
// first-order method.
//
// An iteration costs a fraction of a factorisation, and is the same work in every lane. Block
// pivoting then has two or three passes left of its five to ten, on small faces. It corrects any
// guess.
#pragma once

#include "kernels/qp/subproblem.hpp"

namespace gradproj::kernels {

// Method is made from the point and the step bounds, and has suits(lanes), iterate(lanes) and
// side(k).
template <class Method, class Lane>
GRADPROJ_INLINE void crash_working_set(const Point<Lane>& at, Subproblem<Lane>& qp,
                                       Mask<Lane> lanes, int iterations) {
  // An instance that has met no inequality by now will most likely need none.
  constexpr int kFirstLook = 2;
  if (!any(lanes)) return;
  const int count = at.n() + at.m();
  Scratch<Lane> scratch(at.workspace);
  const StepBounds<Lane> bounds(scratch, count);
  measure_step_bounds(at.model, bounds);
  const Method method(at, bounds);

  lanes = method.suits(lanes);
  for (int iteration = 1; iteration <= iterations && any(lanes); ++iteration) {
    method.iterate(lanes);
    if (iteration != kFirstLook) continue;
    Mask<Lane> holds = no_lanes<Lane>();
    for (int k = 0; k < count && any(lanes && !holds); ++k)
      holds = holds || (at.model.is_inequality(k) && method.side(k) != 0.0);
    lanes = lanes && holds;
  }
  if (!any(lanes)) return;
  for (int k = 0; k < count; ++k)
    set_if(lanes && at.model.is_inequality(k), qp.side[k], method.side(k));
}

}  // namespace gradproj::kernels
