#pragma once

#include "kernels/compiled/barrier_round.hpp"
#include "kernels/compiled/projected_round.hpp"
#include "kernels/driver/start.hpp"
#include "kernels/units/fit.hpp"

namespace gradproj::kernels {


// Finds the units at the start, and tries a projected step from it. If that is short the start is
// near a minimum, from which the barrier would only push it away.
struct Opening {
  static constexpr Course kCourse = Course::opening;
  static constexpr Course kNext[] = {Course::barrier, Course::projecting, Course::abandoned};

  // Follows begin_instance().
  template <class Lane>
  GRADPROJ_STAGE static void run(PathState<Lane>& s, Mask<Lane> lanes) {
    constexpr double kWarmStep = 0.1;
    const Vec<Lane> point = s.handover.point();
    copy_if(lanes, point, s.model.value(), s.n());
    fill_if(lanes, point.from(s.n()), 0, s.m());
    const Lane steps = s.handover.steps();
    evaluate_on_path(s, lanes, true);

    const int passes = s.problem.has_start_at_zero ? 3 : 1;
    const Mask<Lane> unknown = UnitFit<Lane>(s.units, s.model, s.iterate, s.workspace, Fit::first).run(lanes, passes);
    const DerivativeSizes<Lane> sizes = s.scaling.measure(lanes, s.model, s.units, true);
    measure_on_path(s, lanes, sizes.hessian);
    s.iterate.note_start(lanes);
    s.incumbent.update(lanes, s);

    s.path.setbacks.set(lanes, 0);
    s.path.spare2.set(lanes, 0);
    Mask<Lane> warm = no_lanes<Lane>();
    {
      FaceStep<Lane> step(s, true);
      warm = max(step.size(), step.infeasibility()) <= kWarmStep && is_on_try(s, Try::warm);
      step.take(lanes);
      s.step.size.set(lanes, 1);
      s.handover.set_steps(lanes, select(warm, Lane(1), steps));
    }
    s.handover.set_tries(lanes && !warm, max(s.handover.tries(), Lane(code(Try::bold))));
    s.handover.set_course(lanes, Course::projecting);
    BarrierRound::begin(s, lanes && !warm);
    const Mask<Lane> fit = has_the_models_sides(s.model) && !Screening<Lane>(s.model).fails() && !unknown &&
                   has_finite_values(s.model) && sizes.finite;
    s.handover.set_course(lanes && !fit, Course::abandoned);
  }

 private:
  // An instance's data may make a side infinite, or two sides equal.
  template <class Lane>
  GRADPROJ_INLINE static Mask<Lane> has_the_models_sides(const Evaluation<Lane>& model) {
    const SidePattern& sides = model.problem.sides;
    Mask<Lane> same = all_lanes<Lane>();
    for (int k = 0; k < model.n() + model.m(); ++k) {
      if (sides.has_lower(k) && sides.has_upper(k)) same = same && model.is_inequality(k);
      for_each_side(model.problem, k, [&](PathSide side) { same = same && is_finite(side.bound(model)); });
    }
    return same;
  }
};

}  // namespace gradproj::kernels
