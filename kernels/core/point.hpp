#pragma once

#include "kernels/core/instance.hpp"
#include "kernels/core/iterate.hpp"
#include "kernels/slot/scratch.hpp"

namespace gradproj::kernels {

// All that is known of an instance at its current point. A function that takes it as const, as most
// do, can change none of it.
template <class Lane>
struct Point {
  const Problem& problem;
  Instance<Lane> instance;
  Evaluation<Lane> model;
  Units<Lane> units;
  Scaling<Lane> scaling;
  Iterate<Lane> iterate;
  Workspace<Lane> workspace;

  GRADPROJ_INLINE explicit Point(RowAllocator<Lane>& rows)
      : problem(rows.problem),
        instance(rows),
        model(rows),
        units(rows),
        scaling(rows),
        iterate(rows),
        workspace(rows) {}

  GRADPROJ_INLINE int n() const { return model.n(); }
  GRADPROJ_INLINE int m() const { return model.m(); }
};

// How much f varies around the point, but not much more than its own size.
template <class Lane>
GRADPROJ_INLINE Lane objective_span(const Point<Lane>& at) {
  // The span has a floor, since f may pass through 0 where it is far from flat.
  constexpr double kLeastShareOfRange = 0.01;
  const Lane range = max(at.scaling.gradient_size(), finite_or_zero(at.scaling.curvature()));
  return clamp(at.iterate.objective_unit(), kLeastShareOfRange * range, range) + kTiny;
}

// Whether y, as a multiplier of constraint k, is clearly not 0.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> is_telling_multiplier(const Point<Lane>& at, int k, Lane y) {
  // This is just above what the default tolerance leaves of a multiplier of 0.
  constexpr double kLeastShareOfSpan = 1e-7;
  const Lane level = kLeastShareOfSpan * objective_span(at);
  return abs(y) * at.scaling.norm()[k] > level;
}

// Whether constraint k is an equality, or has a multiplier that is clearly not 0 (Nocedal and
// Wright, section 12.5). Other active constraints are weakly active.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> is_strongly_active(const Point<Lane>& at, int k) {
  return is_telling_multiplier(at, k, at.iterate.dual()[k]) || at.model.is_equality(k);
}

}  // namespace gradproj::kernels
