// Turns a projected direction into a line search: the merit function, its slope, the first trial.
#pragma once

#include "kernels/stages/gauss_newton.hpp"
#include "kernels/stages/recession.hpp"
#include "kernels/stages/review.hpp"

namespace gradproj::kernels {

// Powell's (1978) weights: at least the multiplier, and slow to fall. The floor keeps in view a row
// whose variables the objective does not depend on.
template <class Lane>
GRADPROJ_INLINE void update_penalties(const Slot<Lane>& slot, Mask<Lane> lanes) {
  const Vec<Lane> penalty = slot[V::penalty];
  const Lane floor = 1e-4 * objective_span(slot);
  for (int i = 0; i < slot.m(); ++i) {
    const Lane y = abs(slot[V::step_multiplier][slot.n() + i]);
    const Lane unit = slot[V::row_unit][i];
    const Lane least = max(1.2 * y, keep(unit > kTiny, floor / unit));
    set_if(lanes, penalty[i], max(least, 0.7 * y + 0.3 * penalty[i]));
  }
}

// Where the objective rises along the step, raises the penalties until the violation outweighs it
// twice over. Returns the lanes in which there is too little violation for that.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> outweigh_rise(const Slot<Lane>& slot, Mask<Lane> lanes, Lane rise,
                                         Lane& violation) {
  Lane distance = 0;
  for (int i = 0; i < slot.m(); ++i) {
    const Lane norm = slot[V::norm][slot.n() + i];
    distance += keep(norm > kTiny, row_violation(slot, i) / norm);
  }
  const Mask<Lane> hopeless = !(distance > 1e-6 * slot[S::step_size]);
  const Lane extra = (2.0 * rise - violation) / distance;
  for (int i = 0; i < slot.m(); ++i) {
    const Lane norm = slot[V::norm][slot.n() + i];
    Lane& penalty = slot[V::penalty][i];
    set_if(lanes && !hopeless && norm > kTiny, penalty, penalty + extra / norm);
  }
  set_if(lanes && !hopeless, violation, 2.0 * rise);
  return lanes && hopeless;
}

struct PlanStep {
  static constexpr Phase kPhase = Phase::projected;

  template <class Lane>
  GRADPROJ_STAGE static void run(const Slot<Lane>& slot, Mask<Lane> active) {
    const int n = slot.n();
    const int m = slot.m();
    const Vec<Lane> d = slot[V::direction];
    const Lane squared_length = scaled_square(slot, d);
    const Mask<Lane> failed = active && (slot.flag(S::inconsistent) || !is_finite(squared_length));
    if (any(failed)) recover_from_failed_projection(slot, failed);

    if (any(slot[S::plateau] >= kLongPlateau) && !slot.problem.linear_rows)
      try_basis_multipliers(slot, active && !failed);
    const Mask<Lane> receding = slot.in(Phase::projected) && slot.problem.quadratic &&
                                slot.flag(S::modified) && squared_length > 1e4 &&
                                slot.flag(S::was_feasible) && !slot.restoring() &&
                                !slot.flag(S::use_secant);
    if (any(receding)) slot.stop(recedes_without_end(slot, receding), Status::unbounded);

    if (slot.problem.sum_of_squares) keep_to_trust_region(slot);

    const Mask<Lane> lanes = slot.in(Phase::projected);
    fill_if(lanes, slot[V::bend], 0, n);
    const Mask<Lane> restoring = slot.restoring();
    const Lane size = scaled_size(slot, d);
    slot.set(lanes, S::previous_step_size, slot[S::step_size]);
    slot.set(lanes, S::step_size, size);
    copy_if(lanes, slot[V::last_multiplier].from(n), slot[V::multiplier].from(n), m);

    update_penalties(slot, lanes && !restoring);
    Lane violation = weighted_violation(slot);
    const Lane rise = slot[S::objective_weight] * dot(slot[V::gradient], d, n);
    const Mask<Lane> uphill = lanes && 2.0 * rise > violation;
    const Mask<Lane> hopeless = any(uphill) ? outweigh_rise(slot, uphill, rise, violation) : uphill;
    Lane slope = min(rise - violation, Lane(0));
    if (any(lanes && restoring)) slope += keep(restoring, linearized_violation(slot));
    slot.set(lanes, S::merit, slot[S::objective_weight] * slot[S::objective] + violation);
    slot.set(lanes, S::slope, slope);
    slot.set(lanes, S::step_curvature, keep(squared_length > kTiny, abs(slope) / squared_length));
    // Where the multipliers are near zero the merit function hardly sees the rows, so their growth
    // has a limit of its own, which tightens each time that they have had to be restored.
    const Lane wariness = 1.0 + square(square(2.0 * slot[S::restorations]));
    slot.set(lanes, S::violation_cap,
             max((1.0 + 9.0 / wariness) * trial_merit(slot).relative_violation, 3.0 / wariness));

    const Mask<Lane> confirming = lanes && slot.flag(S::confirming);
    if (any(confirming)) confirm_minimum(slot, confirming);

    // A working set that was guessed wrong can pull the step uphill where the Hessian is not
    // convex.
    const Mask<Lane> misled =
        slot.in(Phase::projected) && hopeless && size > 1e-7 && slot[S::idle] == 0.0;
    abandon_direction(slot, misled, Lane(0));
    // Nothing limits the step of a quadratic program, so a pivot that is rounding error would throw
    // the point out to where no curvature can be told from none.
    const Mask<Lane> wild = size > 1e10 && !slot.flag(S::shift) && !restoring &&
                            slot.problem.quadratic && slot[S::idle] == 0.0;
    abandon_direction(slot, slot.in(Phase::projected) && wild, slot[S::flat_metric]);
    // Only rounding can make a restoring step predict a rise.
    abandon_direction(slot, slot.in(Phase::projected) && slope > 1e-8 * violation && size > 1e-7,
                      Lane(1e-4));

    const Mask<Lane> stepping = slot.in(Phase::projected);
    if (slot.problem.sum_of_squares) choose_next_hessian(slot, stepping && !restoring);
    const Mask<Lane> secant = stepping && slot.flag(S::use_secant);
    if (any(secant)) {
      lagrangian_gradient(slot, secant, slot[V::step_multiplier],
                          slot[V::last_lagrangian_gradient]);
    }
    slot.set(stepping && !slot.problem.linear_rows, S::may_bend, 1);
    slot.set(stepping, S::step_kind, code(StepKind::search));
    // A full step meets linear rows for good, so once one has been refused the next is not.
    const Mask<Lane> held_back = slot.flag(S::cuts) && !slot.flag(S::was_feasible) && !restoring;
    slot.set(stepping && held_back && slot.problem.linear_rows, S::step_kind,
             code(StepKind::forced));
    const Lane limit = slot.problem.quadratic ? Lane(kInfinity) : kStepLimit * slot[S::radius];
    place_trial(slot, stepping, select(size > limit, limit / size, Lane(1)));
  }

 private:
  // Where the normals become dependent at the solution, the multipliers grow without bound and
  // those of the last step always lag. A point that passes with the basis's own is looked at again.
  template <class Lane>
  GRADPROJ_INLINE static void try_basis_multipliers(const Slot<Lane>& slot, Mask<Lane> lanes) {
    lanes = lanes && slot[S::plateau] >= kLongPlateau && is_nearly_feasible(slot) &&
            !slot.restoring() && !slot.flag(S::confirming) && !slot.flag(S::doubted) &&
            !slot.is(StepKind::forced);
    if (!any(lanes)) return;
    measure_with_basis_multipliers(slot, lanes);
    const Mask<Lane> close = lanes && passes_kkt_check_on_a_plateau(slot);
    if (any(close)) revisit(slot, close);
  }

  template <class Lane>
  GRADPROJ_INLINE static Lane linearized_violation(const Slot<Lane>& slot) {
    Lane sum = 0;
    for (int i = 0, k = slot.n(); i < slot.m(); ++i, ++k) {
      const Lane value = slot[V::value][k] + slot[V::change][k];
      sum = mul_add(slot[V::penalty][i], excess(value, slot[V::lower][k], slot[V::upper][k]), sum);
    }
    return sum;
  }

  template <class Lane>
  GRADPROJ_STAGE static void recover_from_failed_projection(const Slot<Lane>& slot,
                                                            Mask<Lane> lanes) {
    // Degenerate rows can defeat the projection at a point that has already passed the check.
    const Mask<Lane> confirming = lanes && slot.flag(S::confirming);
    slot.stop(confirming && slot[S::idle] >= 3.0 && passes_kkt_check_within_rounding(slot),
              Status::optimal);
    const Mask<Lane> restore = lanes && !confirming && !slot.restoring() &&
                               slot[S::loose_violation] > slot.problem.tolerance;
    const Mask<Lane> retry = lanes && !restore && slot.in(Phase::projected);
    abandon_direction(slot, retry,
                      1e-4 * select(slot.restoring(), Lane(1), slot[S::objective_range]));
    if (any(restore)) enter_restoration(slot, restore);
  }
};

}  // namespace gradproj::kernels
