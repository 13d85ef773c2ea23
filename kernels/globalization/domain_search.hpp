#pragma once

#include "kernels/core/step.hpp"

namespace gradproj::kernels {

// The size of the moves by which variable j is taken away from `centre`.
template <class Lane>
GRADPROJ_INLINE Lane size_around(const Point<Lane>& at, int j, Lane centre) {
  const Lane size = max(abs(centre), at.units.first()[j]);
  return min(select(size > 0.0, size, Lane(1)), at.model.upper()[j] - at.model.lower()[j]);
}

// The share of that which takes a start just beside where it was.
inline constexpr double kSlightMove = 0.02;

// Steps from a start at which the model has no value, or no gradient, towards the domains of its
// functions. A variable's step doubles while its sign stays, and shrinks when that turns
// (Riedmiller and Braun 1993).
template <class Lane>
class DomainSearch {
 public:
  GRADPROJ_INLINE explicit DomainSearch(RowAllocator<Lane>& rows) : steps_(rows) {}

  GRADPROJ_INLINE void reset(Mask<Lane> lanes) { steps_.set(lanes, 0); }

  // Sets the step's direction and the trial point. Returns the lanes that have moved.
  GRADPROJ_STAGE Mask<Lane> move_into_domain(Core<Lane>& core, Mask<Lane> lanes) {
    constexpr double kMostSteps = 100;
    constexpr double kShrinkage = 0.4;  // under a half, so that the steps cannot cycle
    // Steps of unlike sizes also part variables that start out equal.
    constexpr double kScatter = 0.3;
    const ConstVec<Lane> ways = core.model.ask(Segment::way_in);
    lanes = lanes && steps_() < kMostSteps;
    Mask<Lane> moved = no_lanes<Lane>();
    for (int j = 0; j < core.n(); ++j) {
      const Lane sign = sign_of<Lane>(ways[j] > 0.0, ways[j] < 0.0);
      const Lane x = core.model.value()[j];
      const Lane last = keep(steps_() > 0.0, core.step.direction[j]);
      const Lane first =
          kSlightMove * size_around(core, j, x) * (1.0 + kScatter * scatter(j, Lane(1)));
      const Lane size = select(last == 0.0, first,
                               abs(last) * select(sign * last > 0.0, Lane(2), Lane(kShrinkage)));
      const Lane to = clamp(x + sign * size, core.model.lower()[j], core.model.upper()[j]) + 0.0;
      set_if(lanes, core.step.direction[j], select(sign == 0.0, 0.5 * last, sign * size));
      set_if(lanes, core.model.trial_point()[j], to);
      moved = moved || (lanes && to != x);
    }
    steps_.increment(moved);
    return moved;
  }

 private:
  Cell<Lane> steps_;
};

}  // namespace gradproj::kernels
