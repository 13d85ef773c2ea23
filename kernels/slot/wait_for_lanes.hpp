#pragma once

#include "kernels/slot/rows.hpp"

namespace gradproj::kernels {

// Holds lanes back from work that costs a whole pack as much as it costs one lane, until enough of
// their neighbours want it too. That decides when the work is done, and never what comes of it.
template <class Lane>
class WaitForLanes {
 public:
  GRADPROJ_INLINE explicit WaitForLanes(RowAllocator<Lane>& rows) : rounds_(rows) {}

  GRADPROJ_INLINE void reset(Mask<Lane> lanes) { rounds_.set(lanes, 0); }

  // Whether the `waiting` lanes go on now: if one is urgent, has waited `longest` rounds, or has
  // `quorum` for company, itself included.
  GRADPROJ_INLINE bool release(Mask<Lane> waiting, Mask<Lane> urgent, double longest, int quorum) {
    const bool go = Neighbours<Lane>::any_in(waiting && (urgent || rounds_() >= longest)) ||
                    Neighbours<Lane>::among(waiting) >= quorum;
    rounds_.set(waiting, go ? Lane(0) : rounds_() + 1.0);
    return go;
  }

 private:
  Cell<Lane> rounds_;
};

}  // namespace gradproj::kernels
