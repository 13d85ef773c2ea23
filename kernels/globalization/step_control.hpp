#pragma once

#include "kernels/qp/subproblem.hpp"

namespace gradproj::kernels {

// How bold the next step may be: the damping of Levenberg and Marquardt, and a limit on its length.
template <class Lane>
class StepControl {
 public:
  // No step goes further than this many radii.
  static constexpr double kRadiiPerStep = 10;

  GRADPROJ_INLINE explicit StepControl(RowAllocator<Lane>& rows)
      : damping_(rows), radius_(rows), cuts_(rows) {}

  GRADPROJ_INLINE void reset(Mask<Lane> lanes) {
    restart(lanes, 0);
    reset_radius(lanes);
  }
  // For another objective.
  GRADPROJ_INLINE void restart(Mask<Lane> lanes, double damping) {
    damping_.set(lanes, damping);
    cuts_.set(lanes, 0);
  }
  GRADPROJ_INLINE void reset_radius(Mask<Lane> lanes) { radius_.set(lanes, 1); }
  GRADPROJ_INLINE void set_damping(Mask<Lane> lanes, Lane damping) { damping_.set(lanes, damping); }

  GRADPROJ_INLINE Regularization<Lane> regularization() const { return {damping_(), radius_()}; }
  GRADPROJ_INLINE Lane damping() const { return damping_(); }
  GRADPROJ_INLINE Lane radius() const { return radius_(); }  // in the scaled variables
  GRADPROJ_INLINE Lane cuts() const { return cuts_(); }  // steps in a row that had to be cut short

  // Follows each line search. A step that had to be cut to the share alpha asks for curvature in
  // proportion to 1 / alpha, beside what it had.
  GRADPROJ_INLINE void adapt(Mask<Lane> lanes, const Step<Lane>& step, Mask<Lane> restoring) {
    const Lane alpha = step.length();
    const Lane curvature = step.curvature();
    const Lane damping = damping_();
    const Lane relaxed = select(restoring, max(kRelief * damping, Lane(kLeastRestoringDamping)),
                                keep(damping > kFeltDamping * curvature, kRelief * damping));
    const Lane raised = max(2.0 * damping, kShortStep * curvature / alpha);
    damping_.set(lanes, select(alpha == 1.0, relaxed, select(alpha < kShortStep, raised, damping)));
    cuts_.set(lanes, keep(alpha < kShortStep, cuts_() + 1.0));

    const Lane radius = radius_();
    const Lane distance = alpha * step.size();
    const Mask<Lane> uncut = alpha == 1.0 || (alpha > kLeastLimitedStep &&
                                              distance > kAtTheLimit * kRadiiPerStep * radius);
    const Lane grown =
        select(distance > 0.5 * radius, min(kGrowth * radius, Lane(kLargestRadius)), radius);
    radius_.set(lanes, select(uncut, grown, max(kShrinkage * radius, Lane(1))));
  }

  // After a direction that was of no use, the next is far shorter and nearer the gradient.
  GRADPROJ_INLINE void raise_damping(Mask<Lane> lanes, Lane least) {
    constexpr double kRise = 100;
    damping_.set(lanes, max(kRise * damping_(), least));
  }

 private:
  // A step that is cut below this share raises the damping. One that is not cut lowers it by
  // kRelief, and to 0 once it is under kFeltDamping of the step's own curvature.
  static constexpr double kShortStep = 0.3;
  static constexpr double kRelief = 0.2;
  static constexpr double kFeltDamping = 0.02;
  // The violation of linear rows has no curvature, so its damping never ends.
  static constexpr double kLeastRestoringDamping = 1e-12;

  // A step that only the limit has shortened counts as uncut, unless it was wildly long.
  static constexpr double kAtTheLimit = 0.99;
  static constexpr double kLeastLimitedStep = 0.01;
  // The radius grows after an uncut step that used half of it, and shrinks after any other.
  static constexpr double kGrowth = 3;
  static constexpr double kShrinkage = 0.3;
  static constexpr double kLargestRadius = 1e4;
  static_assert(kGrowth * kShrinkage < 1, "steps that fail by turns must not widen the radius");

  Cell<Lane> damping_;
  Cell<Lane> radius_;
  Cell<Lane> cuts_;
};

}  // namespace gradproj::kernels
