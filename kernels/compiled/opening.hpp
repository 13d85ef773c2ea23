#pragma once

#include "kernels/compiled/barrier_round.hpp"
#include "kernels/compiled/face_step.hpp"
#include "kernels/driver/start.hpp"
#include "kernels/units/fit.hpp"

namespace gradproj::kernels {


// Finds the units at the start, and tries a projected step from it. If that is short the start is
// near a minimum, from which the barrier would only push it away.
struct Opening {
  static constexpr Course kCourse = Course::opening;
  static constexpr Course kNext[] = {Course::barrier, Course::projecting};

  // Follows begin_instance().
  template <class Lane>
  GRADPROJ_STAGE static void run(PathState<Lane>& s, Mask<Lane> lanes) {
    // Each pass of the units' fit is recorded whether an instance needs it or not.
    constexpr int kPassesFromZero = 3;
    const Vec<Lane> point = s.handover.point();
    copy_if(lanes, point, s.model.value(), s.n());
    fill_if(lanes, point.from(s.n()), 0, s.m());
    evaluate_on_path(s, lanes, /*gauss_newton=*/true);
    const Mask<Lane> without_units = UnitFit<Lane>(s.units, s.model, s.iterate, s.workspace, Fit::first)
                                 .run(lanes, s.problem.has_start_at_zero ? kPassesFromZero : 1);
    const Mask<Lane> finite = measure_on_path(s, lanes);
    s.iterate.note_start(lanes);
    s.incumbent.update(lanes, s);

    PathMemory<Lane>& path = s.path;
    path.penalty.set(lanes, kFullPenalty);
    path.flat.clear(lanes);
    path.prolonging.clear(lanes);
    path.doubted.clear(lanes);
    const Mask<Lane> warm = take_warm_step(s, lanes);
    // That step was damped, so the next may well be longer.
    path.setbacks.set(lanes, keep(warm, Lane(-1)));
    s.handover.set_steps(warm, 1);
    s.handover.set_course(warm, Course::projecting);
    s.handover.set_tries(lanes && !warm && is_on_try(s, Try::warm), code(Try::bold));
    begin_barrier_steps(s, lanes && !warm);

    const Mask<Lane> fit = finite && !without_units && has_the_models_sides(s.model) && !Screening<Lane>(s.model).fails();
    s.handover.set_course(lanes && !fit, Course::abandoned);
  }

 private:
  // Returns the lanes in which it is short. The others have no use for it.
  template <class Lane>
  GRADPROJ_INLINE static Mask<Lane> take_warm_step(PathState<Lane>& s, Mask<Lane> lanes) {
    constexpr double kWarmStep = 0.05;
    FaceStep<Lane> step(s, kFullPenalty);
    const Lane miss = step.hold_what_is_close();
    const Lane size = step.solve();
    step.take(lanes, 1);
    return lanes && is_on_try(s, Try::warm) && max(miss, size) <= kWarmStep;
  }
};

}  // namespace gradproj::kernels
