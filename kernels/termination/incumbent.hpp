#pragma once

#include "kernels/termination/termination.hpp"

namespace gradproj::kernels {

// The best feasible point of any attempt. A point that is worse is not called optimal.
template <class Lane>
class Incumbent {
 public:
  GRADPROJ_INLINE explicit Incumbent(RowAllocator<Lane>& rows)
      : objective_(rows), tried_(rows), point_(rows, rows.n) {}

  GRADPROJ_INLINE void reset(Mask<Lane> lanes) { objective_.set(lanes, kInfinity); }

  GRADPROJ_INLINE Lane objective() const { return objective_(); }
  GRADPROJ_INLINE ConstVec<Lane> point() const { return point_(); }

  // Whether an attempt has started from it.
  GRADPROJ_INLINE Mask<Lane> was_tried() const { return tried_(); }
  GRADPROJ_INLINE void note_tried(Mask<Lane> lanes) { tried_.raise(lanes); }

  GRADPROJ_INLINE void update(Mask<Lane> lanes, const Point<Lane>& at) {
    // A point that only just passes for feasible may owe its objective to that.
    constexpr double kShareOfTolerance = 1e-2;
    const Mask<Lane> better =
        lanes && at.iterate.relative_violation() <= kShareOfTolerance * at.problem.tolerance &&
        at.iterate.objective() < objective_();
    if (!any(better)) return;
    objective_.set(better, at.iterate.objective());
    tried_.clear(better);
    copy_if(better, point_(), at.iterate.point(), at.n());
  }

  GRADPROJ_INLINE Mask<Lane> is_better_than(const Point<Lane>& at) const {
    return at.iterate.objective() - objective_() >
           negligible_change(at) + kRoundingsThatDiffer * at.iterate.rounding();
  }

 private:
  Cell<Lane> objective_;
  Flag<Lane> tried_;
  Array<Lane> point_;
};

}  // namespace gradproj::kernels
