#pragma once

#include "kernels/methods/feasible/face.hpp"

namespace gradproj::kernels {

// The longest step that the constraints outside the working set allow, to first order, and the one
// that blocks it (Nocedal and Wright, section 16.5).
template <class Lane>
class RatioTest {
 public:
  GRADPROJ_INLINE explicit RatioTest(RowAllocator<Lane>& rows)
      : longest_(rows), blocker_(rows), blocker_side_(rows) {}

  GRADPROJ_INLINE Lane longest() const { return longest_(); }
  GRADPROJ_INLINE Lane blocker() const { return blocker_(); }  // or -1
  GRADPROJ_INLINE Lane blocker_side() const { return blocker_side_(); }

  // For a method that will not go so far, or that changes the length of the direction.
  GRADPROJ_INLINE void set_longest(Mask<Lane> lanes, Lane longest) { longest_.set(lanes, longest); }

  // Along Step::direction. The step is 0 if the blocker is already active.
  GRADPROJ_STAGE void run(const Core<Lane>& core, const Subproblem<Lane>& qp, Mask<Lane> lanes) {
    run_over(core, lanes, /*exact=*/false, [&](int k) { return !qp.holds(k); });
  }

  // Over the constraints k that may_block(k) instead. If `exact`, an active one has its true ratio.
  template <class MayBlock>
  GRADPROJ_INLINE void run_over(const Core<Lane>& core, Mask<Lane> lanes, bool exact,
                                MayBlock may_block) {
    // A rate below this share of the direction's size is rounding error. A constraint that is some
    // way off is heeded down to a smaller one, since that cannot jam the step.
    constexpr double kNoise = 1e-12;
    constexpr double kShareWhenInactive = 1e-2;
    // The step is rounded up, so that it does not stop a last bit short of a bound.
    constexpr double kRoundUp = 1 + 4 * kEpsilon;
    const Evaluation<Lane>& model = core.model;
    const Lane noise = kNoise * core.scaling.size_of(core.step.direction());
    Lane longest = kInfinity;
    Lane blocker = -1;
    Lane blocker_side = 0;
    for (int k = 0; k < core.n() + core.m(); ++k) {
      const Mask<Lane> open = lanes && may_block(k);
      if (!any(open)) continue;
      const Lane rate = normal_dot(model, k, core.step.direction());
      const Lane value = model.value()[k];
      const Lane slack = select(rate < 0.0, value - model.lower()[k], model.upper()[k] - value);
      const Lane step = keep(slack > (exact ? Lane(0) : active_slack(core, k)), slack / abs(rate));
      const Mask<Lane> sooner = open &&
                                abs(rate) > select(step > 0.0, kShareWhenInactive * noise, noise) *
                                                core.scaling.norm()[k] &&
                                step < longest;
      set_if(sooner, longest, step);
      set_if(sooner, blocker, Lane(k));
      set_if(sooner, blocker_side, select(rate < 0.0, Lane(1), Lane(-1)));
    }
    longest_.set(lanes, longest * kRoundUp);
    blocker_.set(lanes, blocker);
    blocker_side_.set(lanes, blocker_side);
  }

  // Rosen's add recurrence, P <- P - p p' / p'p with p = P a, for the blocker unless it is
  // dependent.
  GRADPROJ_STAGE BasisChange<Lane> hold_blocker(const Point<Lane>& at, Subproblem<Lane>& qp,
                                                NullSpaceBasis<Lane>& basis,
                                                Mask<Lane> lanes) const {
    constexpr double kDependent = 1e-13;  // |p| over |a|; less than any active blocker has
    BasisUpdate<Lane> update(basis, at);
    Lane norm = 0;
    for_each_distinct(blocker_(), lanes, [&](int k, Mask<Lane> same) {
      update.express(same, k);
      set_if(same, norm, at.scaling.norm()[k]);
    });
    const FreePart<Lane> part = update.project(lanes);
    const Mask<Lane> add = lanes && part.square > square(kDependent * norm) + kTiny;
    update.add(add, blocker_(), part);
    for_each_distinct(blocker_(), add,
                      [&](int k, Mask<Lane> same) { set_if(same, qp.side[k], blocker_side_()); });
    return {add, part.pivot};
  }

 private:
  Cell<Lane> longest_;
  Cell<Lane> blocker_;
  Cell<Lane> blocker_side_;
};

}  // namespace gradproj::kernels
