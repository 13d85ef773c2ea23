#pragma once

#include "kernels/compiled/degenerate.hpp"
#include "kernels/compiled/face_step.hpp"

namespace gradproj::kernels {

// Takes a projected step, and asks for a verdict once the next would be within the tolerance.
struct ProjectedRound {
  static constexpr Course kCourse = Course::projecting;
  static constexpr Course kNext[] = {Course::opening, Course::projecting, Course::judging};

  template <class Lane>
  GRADPROJ_STAGE static void run(PathState<Lane>& s, Mask<Lane> lanes) {
    constexpr double kFaceRadius = 0.35;  // the longest step, in units
    prepare_step(s, lanes, /*gauss_newton=*/false);
    PathMemory<Lane>& path = s.path;
    FaceStep<Lane> step(s, path.penalty());
    step.hold_by_multipliers();
    if (may_end_on_flat_minimum(s.problem)) step.allow_flat_directions(path.flat());
    const Lane size = step.solve();
    const Mask<Lane> prolonging = path.prolonging();
    const Mask<Lane> was_flat = path.flat();
    step.take(lanes, select(prolonging, Lane(kProbeLength), min(size, Lane(kFaceRadius))) /
                         max(size, Lane(kTiny)));
    s.handover.set_steps(lanes, s.handover.steps() + 1.0);
    path.prolonging.clear(lanes);
    if (may_end_on_flat_minimum(s.problem)) note_flat_minimum(s, lanes);
    adapt_penalty(path, lanes, step.least_curvature());
    choose_course(s, lanes, prolonging || (path.flat() && (size > kFlatStep || !was_flat)));
    s.handover.set_course(lanes && prolonging && size > kLongestCreep, Course::abandoned);
  }

 private:
  // A large penalty holds the rows at once, but a faint curvature would be lost in its rounding.
  template <class Lane>
  GRADPROJ_INLINE static void adapt_penalty(PathMemory<Lane>& path, Mask<Lane> lanes,
                                            Lane least_curvature) {
    constexpr double kMostCondition = 1e12;  // a tenth of what is_sound_pivot() allows
    constexpr double kLeastPenalty = 30;     // the rows' errors must fall faster than a creep
    constexpr double kFlatPenalty = 1e4;     // that condition, for the shift of a flat direction
    const Lane penalty =
        clamp(kMostCondition * least_curvature, Lane(kLeastPenalty), Lane(kFullPenalty));
    path.penalty.set(lanes, select(path.flat(), Lane(kFlatPenalty), penalty));
  }

  template <class Lane>
  GRADPROJ_INLINE static void choose_course(PathState<Lane>& s, Mask<Lane> lanes,
                                            Mask<Lane> unsettled) {
    // The next step is about the square of this one. A verdict that comes too early is wasted.
    constexpr double kShareOfTolerance = 0.004;
    // Steps that do not shrink to this share of the last are not Newton's near a minimum.
    constexpr double kShrinking = 0.9;
    constexpr double kMostSetbacks = 6;
    // Nor are steps this long, in units.
    constexpr double kTooLongWhenWarm = 0.5;
    constexpr double kTooLong = 3;
    const Lane size = s.step.size();
    Cell<Lane>& setbacks = s.path.setbacks;
    setbacks.set(lanes, setbacks() + keep(!(size < kShrinking * s.step.previous_size()), Lane(1)));
    const Mask<Lane> going =
        size <= select(is_on_try(s, Try::warm), Lane(kTooLongWhenWarm), Lane(kTooLong)) &&
        s.handover.steps() < kMostCompiledSteps && setbacks() < kMostSetbacks;
    const Mask<Lane> small = square(size) <= kShareOfTolerance * s.problem.tolerance;
    s.handover.set_course(lanes, Course::projecting);
    s.handover.set_course(lanes && small && !(unsettled && going), Course::judging);
    try_another_way(s, lanes && !going && !small);
  }
};

}  // namespace gradproj::kernels
