// The step from the current point, and the ways of choosing the next point to evaluate.
#pragma once

#include "kernels/core/point.hpp"

namespace gradproj::kernels {

enum class StepKind : int {
  // Judged by the merit function.
  start,      // the first point of an attempt
  search,     // must lower the merit function
  forced,     // taken if the model has a value there
  resumed,    // the current point again, after its claim has been refused
  probe,      // tried once from a point that is otherwise optimal
  barrier,    // taken as a forced one is
  crossover,  // the last barrier step, which comes with a working set
  // Judged by a feasible-point method.
  on_ray,      // a trial of its search along the direction
  ray_end,     // the point that this search has settled on
  correcting,  // an iterate on the way back to the feasible set
};

// Its members are open, since filling them in is what a method does. The trial point is
//
//   x + length direction + length^2 correction.
template <class Lane>
struct Step {
  Choice<Lane, StepKind> kind;
  Cell<Lane> length;
  Cell<Lane> size;  // of the direction, by Scaling::size_of()
  Cell<Lane> previous_size;
  Cell<Lane> curvature;   // along the direction
  Cell<Lane> merit;       // at the current point
  Cell<Lane> slope;       // of the merit, along the direction
  Cell<Lane> merit_drop;  // that the accepted trial point gave
  Array<Lane> direction;
  Array<Lane> correction;
  // The trial point's multipliers move from the first to the second.
  Array<Lane> last_multiplier;
  Array<Lane> multiplier;

  GRADPROJ_INLINE explicit Step(RowAllocator<Lane>& rows)
      : kind(rows),
        length(rows),
        size(rows),
        previous_size(rows),
        curvature(rows),
        merit(rows),
        slope(rows),
        merit_drop(rows),
        direction(rows, rows.n),
        correction(rows, rows.n),
        last_multiplier(rows, rows.n + rows.m),
        multiplier(rows, rows.n + rows.m) {}

  GRADPROJ_INLINE void begin_attempt(Mask<Lane> lanes, int n) {
    kind.set(lanes, StepKind::start);
    length.set(lanes, 0);
    size.set(lanes, 0);
    previous_size.set(lanes, 0);
    curvature.set(lanes, 0);
    merit.set(lanes, 0);
    slope.set(lanes, 0);
    merit_drop.set(lanes, 0);
    fill_if(lanes, correction(), 0, n);
  }

  GRADPROJ_INLINE Mask<Lane> is(StepKind value) const { return kind.is(value); }
  GRADPROJ_INLINE Mask<Lane> is_full_search_step() const {
    return is(StepKind::search) && length() == 1.0;
  }
  GRADPROJ_INLINE Mask<Lane> is_past_ray_search() const {
    return is(StepKind::ray_end) || is(StepKind::correcting);
  }
  GRADPROJ_INLINE Mask<Lane> is_judged_by_merit() const {
    return !(is(StepKind::on_ray) || is_past_ray_search());
  }
};

// The current point, and the step from it.
template <class Lane>
struct Core : Point<Lane> {
  Step<Lane> step;

  GRADPROJ_INLINE explicit Core(RowAllocator<Lane>& rows) : Point<Lane>(rows), step(rows) {}
};

// Makes the step of length alpha the trial point, inside the bounds.
template <class Lane>
GRADPROJ_STAGE void place_trial(Core<Lane>& core, Mask<Lane> lanes, Lane alpha) {
  const int n = core.n();
  const Vec<Lane> trial = core.model.trial_point();
  const ConstVec<Lane> x = core.iterate.point();
  const ConstVec<Lane> d = core.step.direction();
  const ConstVec<Lane> correction = core.step.correction();
  const ConstVec<Lane> lower = core.model.lower();
  const ConstVec<Lane> upper = core.model.upper();
  for (int j = 0; j < n; ++j) {
    const Lane move = alpha * mul_add(alpha, correction[j], d[j]);
    // A move of exactly the distance to a bound lands on it, whatever the rounding of the sum.
    Lane next = select(move <= lower[j] - x[j], lower[j], x[j] + move);
    next = select(move >= upper[j] - x[j], upper[j], next);
    // Adding zero turns -0 into 0, whose sign could otherwise depend on the other lanes.
    set_if(lanes, trial[j], clamp(next, lower[j], upper[j]) + 0.0);
  }

  const Vec<Lane> y = core.model.trial_multiplier();
  const ConstVec<Lane> from = core.step.last_multiplier();
  const ConstVec<Lane> to = core.step.multiplier();
  const Lane share = min(alpha, Lane(1));
  for (int k = n; k < n + core.m(); ++k)
    set_if(lanes, y[k], mul_add(share, to[k], (1.0 - share) * from[k]));
  core.step.length.set(lanes, alpha);
  core.instance.move_to(lanes, Phase::trial);
}

// Evaluates the current point again, as is needed when the Lagrangian changes or a search fails.
template <class Lane>
GRADPROJ_STAGE void revisit(Core<Lane>& core, Mask<Lane> lanes) {
  copy_if(lanes, core.model.trial_point(), core.iterate.point(), core.n());
  core.step.length.set(lanes, 0);
  core.step.size.set(lanes, 0);
  core.step.kind.set(lanes, StepKind::forced);
  core.instance.move_to(lanes, Phase::trial);
}

// Steps to x + direction, or as far towards it as the model has a value.
template <class Lane>
GRADPROJ_STAGE void force_step(Core<Lane>& core, Mask<Lane> lanes) {
  const int n = core.n();
  Step<Lane>& step = core.step;
  fill_if(lanes, step.correction(), 0, n);
  fill_if(lanes, step.last_multiplier().from(n), 0, core.m());
  fill_if(lanes, step.multiplier().from(n), 0, core.m());
  step.size.set(lanes, core.scaling.size_of(step.direction()));
  step.kind.set(lanes, StepKind::forced);
  place_trial(core, lanes, Lane(1));
}

}  // namespace gradproj::kernels
