#pragma once

#include "kernels/compiled/barrier_round.hpp"
#include "kernels/compiled/warm_start.hpp"
#include "kernels/driver/start.hpp"
#include "kernels/units/fit.hpp"

namespace gradproj::kernels {

// Finds the units at the start, and how far it is from a minimum. From one that is near, the
// barrier would only push it away.
struct Opening {
  static constexpr Course kCourse = Course::opening;
  static constexpr Course kNext[] = {Course::barrier, Course::projecting};

  // Follows begin_instance().
  template <class Lane>
  GRADPROJ_STAGE static void run(PathState<Lane>& s, Mask<Lane> lanes) {
    // Each pass of the units' fit is recorded whether an instance needs it or not.
    constexpr int kPassesFromZero = 3;
    constexpr double kWarmDistance = 0.05;  // in units
    const Vec<Lane> point = s.handover.point();
    copy_if(lanes, point, s.model.value(), s.n());
    fill_if(lanes, point.from(s.n()), 0, s.m());
    evaluate_on_path(s, lanes, /*gauss_newton=*/true);
    const Mask<Lane> without_units =
        UnitFit<Lane>(s.units, s.model, s.iterate, s.workspace, Fit::first)
            .run(lanes, s.problem.has_start_at_zero ? kPassesFromZero : 1);
    const Mask<Lane> finite = measure_on_path(s, lanes);
    s.iterate.note_start(lanes);
    s.incumbent.update(lanes, s);

    PathMemory<Lane>& path = s.path;
    path.penalty.set(lanes, kFullPenalty);
    path.flat.clear(lanes);
    path.prolonging.clear(lanes);
    path.doubts.set(lanes, 0);
    const Mask<Lane> warm =
        lanes && is_on_try(s, Try::warm) && estimate_distance_to_minimum(s, lanes) <= kWarmDistance;
    // The first step has none before it to be shorter than.
    s.step.size.set(lanes, 0);
    path.setbacks.set(lanes, keep(warm, Lane(-1)));
    s.handover.set_course(warm, Course::projecting);
    s.handover.set_tries(lanes && !warm && is_on_try(s, Try::warm), code(Try::bold));
    begin_barrier_steps(s, lanes && !warm);

    const Mask<Lane> fit = finite && !without_units && has_the_models_sides(s.model) &&
                           !Screening<Lane>(s.model).fails();
    s.handover.set_course(lanes && !fit, Course::abandoned);
  }
};

}  // namespace gradproj::kernels
