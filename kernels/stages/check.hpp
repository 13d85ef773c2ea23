// Takes an accepted trial point for the current one.
#pragma once

#include "kernels/stages/line_search.hpp"
#include "kernels/stages/units.hpp"
#include "kernels/stages/verdict.hpp"

namespace gradproj::kernels {

// Without a finite Hessian, the estimate of it says how steep each variable is.
template <class Lane>
GRADPROJ_INLINE void measure_kkt(const Slot<Lane>& slot, Mask<Lane> lanes, bool in_units) {
  const Mask<Lane> estimated = lanes && slot.flag(S::use_secant) && in_units;
  for (int j = 0, end = any(estimated) ? slot.n() : 0; j < end; ++j) {
    Lane& sum = slot[V::curvature_sum][j];
    set_if(estimated && sum == 0.0, sum, slot.matrix(V::secant)[j][j] * slot[V::scale][j]);
  }
  measure_violation(slot, lanes);
  measure_stationarity(slot, lanes, in_units);
}

// Measures the current point again, after its units have changed.
template <class Lane>
GRADPROJ_RARE void measure_in_units(const Slot<Lane>& slot, Mask<Lane> lanes) {
  if (!any(lanes)) return;
  slot.set(lanes, S::hessian_scale, measure_scales(slot, lanes, true).hessian);
  measure_kkt(slot, lanes, true);
}

// A point that only just passes for feasible may owe its objective to that.
template <class Lane>
GRADPROJ_INLINE void update_incumbent(const Slot<Lane>& slot, Mask<Lane> lanes) {
  const Mask<Lane> better = lanes && slot[S::unit_violation] <= 1e-2 * slot.problem.tolerance &&
                            slot[S::objective] < slot[S::incumbent_objective];
  if (!any(better)) return;
  slot.set(better, S::incumbent_objective, slot[S::objective]);
  slot.set(better, S::incumbent_tried, 0);
  copy_if(better, slot[V::incumbent], slot[V::point], slot.n());
}

// Whether a full step has overshot on to the edge of the model's domain, such as a small bound
// under a logarithm. Newton's steps would need many iterations to creep back from there.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> overshot_to_edge(const Slot<Lane>& slot, Mask<Lane> lanes,
                                            Lane hessian_scale) {
  constexpr double kSteepening = 1e4;
  const Mask<Lane> steep = lanes && hessian_scale > kSteepening * slot[S::objective_range];
  if (!any(steep)) return steep;
  const Mask<Lane> suspect = steep && slot.is(StepKind::search) && slot[S::step_length] == 1.0 &&
                             !slot.restoring() && slot[S::attempt] == 0.0;
  lagrangian_gradient(slot, suspect, slot[V::multiplier], slot.work(0));
  return suspect && dot(slot.work(0), slot[V::direction], slot.n()) > 0.0;
}

// Makes the accepted trial point the current one and measures it.
struct Check {
  static constexpr Phase kPhase = Phase::accepted;

  template <class Lane>
  GRADPROJ_STAGE static void run(const Slot<Lane>& slot, Mask<Lane> active) {
    const bool in_units = slot.problem.scaled;
    const Mask<Lane> starting = slot.is(StepKind::start);
    const Scales<Lane> scales = measure(slot, active);
    const Lane hessian_scale = scales.hessian;
    const Mask<Lane> lanes =
        active && scales.finite && !overshot_to_edge(slot, active, hessian_scale);
    if (any(active && !lanes)) {
      shorten_step(slot, active && !lanes, LineSearch::undefined_ratio(slot));
    }

    copy_if(lanes, slot[V::point], slot[V::value], slot.n());
    slot.set(lanes, S::objective, slot[S::trial_objective]);
    slot.set(lanes && !starting && !slot.is(StepKind::resumed), S::iterations,
             slot[S::iterations] + 1.0);
    slot.set(lanes && starting, S::first_objective, slot[S::objective]);

    const Mask<Lane> usable = is_finite(hessian_scale) && !slot.restoring();
    slot.set(lanes, S::hessian_scale, hessian_scale);
    const Lane range = max(slot[S::gradient_size], keep(usable, hessian_scale));
    slot.set(lanes, S::objective_range, max(slot[S::objective_range], range));

    measure_kkt(slot, lanes, in_units);
    update_incumbent(slot, lanes);
    slot.set(lanes && is_feasible(slot), S::was_feasible, 1);
    slot.move_to(lanes, Phase::arrived);
  }

 private:
  template <class Lane>
  GRADPROJ_INLINE static Scales<Lane> measure(const Slot<Lane>& slot, Mask<Lane> lanes) {
    const Problem& problem = slot.problem;
    const bool mendable = has_segment(problem, Segment::singularities);
    const Mask<Lane> starting = lanes && slot.is(StepKind::start) && problem.scaled;
    if (any(starting)) {
      // Units made from broken derivatives would stay.
      if (mendable) begin_mending(slot, starting && !has_finite_derivatives(slot));
      fit_units(slot, starting);
    }
    for (;;) {
      Scales<Lane> scales = measure_scales(slot, lanes, problem.scaled);
      if (!mendable || !begin_mending(slot, lanes && !(scales.finite && is_finite(scales.hessian))))
        return scales;
    }
  }

  // Returns whether any of the lanes is new to it.
  template <class Lane>
  GRADPROJ_INLINE static bool begin_mending(const Slot<Lane>& slot, Mask<Lane> lanes) {
    lanes = lanes && !slot.flag(S::mending);
    if (!any(lanes)) return false;
    slot.set(lanes, S::mending, 1);
    mend_derivatives(slot);
    return true;
  }
};

// Whether the objective is still falling outwards at a point beyond all the model's own numbers.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> has_diverged(const Slot<Lane>& slot) {
  constexpr double kFarPoint = 1e20;
  constexpr double kFarObjective = -1e150;
  Lane largest = 0;
  for (int j = 0; j < slot.n(); ++j) largest = max(largest, abs(slot[V::point][j]));
  if (!any(largest > kFarPoint || slot[S::objective] < kFarObjective)) return no_lanes<Lane>();

  largest = 0;
  for (int j = 0; j < slot.n(); ++j) {
    const Lane size = abs(slot[V::point][j]);
    largest = max(largest, keep(size > kFarPoint * slot[V::first_unit][j], size));
  }
  const Mask<Lane> far = largest > kFarPoint || slot[S::objective] < kFarObjective;

  Lane largest_side = 0;
  for (int k = 0; k < slot.n() + slot.m(); ++k) {
    largest_side = max(largest_side, keep(is_finite(slot[V::lower][k]), abs(slot[V::lower][k])));
    largest_side = max(largest_side, keep(is_finite(slot[V::upper][k]), abs(slot[V::upper][k])));
  }
  const Mask<Lane> falling =
      dot(slot[V::gradient], slot[V::point], slot.n()) < -1e-6 * objective_unit(slot) &&
      slot[S::objective] < 0.0;
  return far && falling && (largest > 1e3 * largest_side || slot[S::objective] < kFarObjective);
}

// Far out, a row is known only to within the rounding of its terms, so feasibility is judged
// against their size. The model must also have been feasible in the plain sense at some point.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> is_feasible_for_its_size(const Slot<Lane>& slot) {
  Mask<Lane> feasible = slot.flag(S::was_feasible);
  for (int i = 0, k = slot.n(); i < slot.m(); ++i, ++k) {
    Lane terms = slot[V::norm][k];
    for_each_in_row(slot, i, [&](int j, Lane a) { terms += abs(a * slot[V::point][j]); });
    feasible = feasible &&
               excess(slot[V::value][k], slot[V::lower][k], slot[V::upper][k]) <= 1e-10 * terms;
  }
  return feasible;
}

}  // namespace gradproj::kernels
