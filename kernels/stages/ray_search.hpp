// The line searches of the feasible-point methods. Each looks for the least merit along x + alpha d
// for alpha in [0, longest]. They are state machines that take one trial point in each round.
//
// The merit is the Lagrangian with the multipliers held fixed. Along linear rows that is f, and
// along curved ones it is, to second order, f at the point to which the trial will be restored.
#pragma once

#include "kernels/stages/check.hpp"

namespace gradproj::kernels {

inline constexpr double kMaxSearchPasses = 100;

template <class Lane>
GRADPROJ_INLINE Lane ray_merit(const Slot<Lane>& slot) {
  Lane merit = slot[S::trial_objective];
  for (int k = slot.n(); k < slot.n() + slot.m(); ++k) {
    merit = neg_mul_add(slot[V::step_multiplier][k], slot[V::value][k], merit);
  }
  return merit;
}

template <class Lane>
GRADPROJ_INLINE Lane merit_noise(const Slot<Lane>& slot) {
  return 1e-14 * (abs(slot[S::merit]) + abs(slot[S::objective]));
}

template <class Lane>
GRADPROJ_INLINE Mask<Lane> searches_by(const Slot<Lane>& slot, LineSearchKind kind) {
  return slot[S::search_kind] == code(kind);
}

template <class Lane>
GRADPROJ_STAGE void try_on_ray(const Slot<Lane>& slot, Mask<Lane> lanes, Lane alpha) {
  place_trial(slot, lanes, alpha);
  const Mask<Lane> unbounded = lanes && slot.flag(S::unbounded_trial);
  for (int j = 0; any(unbounded) && j < slot.n(); ++j) {
    set_if(unbounded, slot[V::value][j],
           mul_add(alpha, slot[V::direction][j], slot[V::point][j]) + 0.0);
  }
}

// The step that would be exact if the curvature were that of the last search; at first, a unit one.
template <class Lane>
GRADPROJ_INLINE Lane step_from_last_curvature(const Slot<Lane>& slot) {
  const Vec<Lane> d = slot[V::direction];
  const Lane length = dot(d, d, slot.n());
  const Lane guess = -dot(slot[V::gradient], d, slot.n()) / (slot[S::step_curvature] * length);
  return select(guess > 0.0 && is_finite(guess), guess, 1.0 / sqrt(length));
}

// A guess that moves a variable by very many times its size owes that to the units. It could land
// on a plateau, where a search ends at once, so it is cut to that size.
template <class Lane>
GRADPROJ_INLINE Lane tamed(const Slot<Lane>& slot, Lane guess) {
  constexpr double kWild = 100;
  Lane rate = 0;
  for (int j = 0; j < slot.n(); ++j) {
    const Lane first = slot[V::first_unit][j];
    const Lane size = max(abs(slot[V::point][j]), first);
    rate = max(rate, keep(first > 0.0, abs(slot[V::direction][j]) / size));
  }
  return select(min(guess, slot[S::longest]) * rate > kWild, 0.5 / rate, guess);
}

// Starts a search from the current point, along V::direction and up to S::longest.
template <class Lane>
GRADPROJ_STAGE void begin_ray_search(const Slot<Lane>& slot, Mask<Lane> lanes, Lane guess) {
  const int n = slot.n();
  const Vec<Lane> y = slot[V::multiplier].from(n);
  if (slot.problem.linear_rows) fill_if(lanes, y, 0, slot.m());
  copy_if(lanes, slot[V::last_multiplier].from(n), y, slot.m());
  copy_if(lanes, slot[V::step_multiplier].from(n), y, slot.m());
  copy_if(lanes, slot[V::last_lagrangian_gradient], slot[V::gradient], n);
  fill_if(lanes, slot[V::bend], 0, n);

  const Lane slope = dot(slot[V::gradient], slot[V::direction], n);
  const Lane merit = ray_merit(slot);
  const Lane alpha = min(tamed(slot, guess), slot[S::longest]);
  slot.set(lanes, S::merit, merit);
  slot.set(lanes, S::slope, slope);
  slot.set(lanes, S::step_size, scaled_size(slot, slot[V::direction]));

  // Where the values cannot resolve the decrease, the slopes still can.
  const Mask<Lane> by_slopes = -slope * alpha < 1e4 * merit_noise(slot) ||
                               slot.problem.line_search == LineSearchKind::regula_falsi;
  slot.set(lanes, S::search_kind,
           select(by_slopes, Lane(code(LineSearchKind::regula_falsi)),
                  Lane(code(slot.problem.line_search))));
  slot.set(lanes, S::search_passes, 0);
  slot.set(lanes, S::search_precision, 1e-6);
  slot.set(lanes, S::search_width, 0);
  slot.set(lanes, S::low, 0);
  slot.set(lanes, S::low_value, select(by_slopes, slope, merit));
  slot.set(lanes, S::best, 0);
  slot.set(lanes, S::best_value, merit);
  slot.set(lanes, S::high, kInfinity);
  slot.set(lanes, S::high_value, kNaN);
  slot.set(lanes, S::last_moved, 0);
  slot.set(lanes, S::step_kind, code(StepKind::along));
  try_on_ray(slot, lanes, alpha);
}

// Ends the search at `alpha`, which is evaluated first unless it is the trial point.
template <class Lane>
GRADPROJ_STAGE void settle_on(const Slot<Lane>& slot, Mask<Lane> lanes, Lane alpha) {
  const Mask<Lane> here = lanes && alpha == slot[S::step_length];
  const Mask<Lane> nowhere = lanes && alpha == 0.0;
  const Mask<Lane> inside = lanes && !nowhere && alpha < slot[S::longest];
  slot.set(inside, S::step_curvature,
           -slot[S::slope] / (alpha * dot(slot[V::direction], slot[V::direction], slot.n())));
  slot.set(lanes, S::step_kind, code(StepKind::chosen));
  slot.set(here, S::merit_drop, slot[S::merit] - ray_merit(slot));
  slot.move_to(here, Phase::accepted);
  if (any(lanes && !here)) try_on_ray(slot, lanes && !here, alpha);
  if (any(nowhere)) revisit(slot, nowhere);
}

template <class Lane>
GRADPROJ_INLINE Mask<Lane> is_far_out(const Slot<Lane>& slot, Lane alpha) {
  return alpha * slot[S::step_size] > 1e21;
}

// Himmelblau (1972), section 2.6. The step doubles until the merit rises, which brackets a minimum.
// Golden section then cuts the larger part at 0.382. DSC-Powell takes the vertex of the parabola
// through the three points, and a golden cut only where that vertex is outside the bracket.
template <class Lane>
GRADPROJ_STAGE void step_by_values(const Slot<Lane>& slot, Mask<Lane> lanes, Lane merit) {
  constexpr double kGolden = 0.3819660112501051;
  const Lane alpha = slot[S::step_length];
  const Mask<Lane> better = lanes && merit < slot[S::best_value];
  const Mask<Lane> beyond = alpha > slot[S::best];
  const Lane end = select(better, slot[S::best], alpha);
  const Lane end_value = select(better, slot[S::best_value], merit);
  const Mask<Lane> new_low = lanes && ((better && beyond) || (!better && !beyond));
  slot.set(new_low, S::low, end);
  slot.set(new_low, S::low_value, end_value);
  slot.set(lanes && !new_low, S::high, end);
  slot.set(lanes && !new_low, S::high_value, end_value);
  slot.set(better, S::best, alpha);
  slot.set(better, S::best_value, merit);

  const Lane best = slot[S::best];
  const Lane left = best - slot[S::low];
  const Lane right = slot[S::high] - best;
  const Lane left_rise = slot[S::low_value] - slot[S::best_value];
  const Lane right_rise = slot[S::high_value] - slot[S::best_value];
  const Lane vertex = 0.5 * (left_rise * right * right - right_rise * left * left) /
                      (left_rise * right + right_rise * left);
  const Mask<Lane> parabolic =
      searches_by(slot, LineSearchKind::dsc_powell) && vertex > -left && vertex < right;
  Lane next =
      best + select(parabolic, vertex, select(right > left, kGolden * right, -kGolden * left));
  Mask<Lane> done = (parabolic && abs(vertex) <= 1e-6 * best) || left + right <= 1e-5 * best;

  // At the end of the interval, one point just inside tells whether the merit is still falling.
  const Mask<Lane> at_end = best == slot[S::longest];
  const Mask<Lane> open = !is_finite(right);
  next = select(at_end, best - 1e-4 * left,
                select(open, min(best + 2.0 * left, slot[S::longest]), next));
  done = done || (at_end && !better) || (open && is_far_out(slot, best)) ||
         slot[S::search_passes] >= kMaxSearchPasses;
  if (any(lanes && done)) settle_on(slot, lanes && done, best);
  try_on_ray(slot, lanes && !done, next);
}

// Halves the step until it meets Armijo's condition.
template <class Lane>
GRADPROJ_INLINE void step_by_backtracking(const Slot<Lane>& slot, Mask<Lane> lanes, Lane merit) {
  const Lane alpha = slot[S::step_length];
  const Lane predicted = alpha * slot[S::slope];
  const Lane rise = merit - slot[S::merit];
  const Mask<Lane> enough = rise <= 1e-4 * predicted;
  const Mask<Lane> done = enough || slot[S::search_passes] >= kMaxSearchPasses;
  settle_on(slot, lanes && done, keep(enough, alpha));
  try_on_ray(slot, lanes && !done, 0.5 * alpha);
  // This step was not exact, so the curvature is read from its values.
  const Lane curvature = max(2.0 * (rise - predicted), -0.25 * predicted);
  slot.set(lanes && enough, S::step_curvature,
           curvature / (square(alpha) * dot(slot[V::direction], slot[V::direction], slot.n())));
}

// Regula falsi on the slope. One end of its bracket can stay put for ever, so it also stops on a
// small slope, and halves the slope at an end that has survived twice (the Illinois rule of Dowell
// and Jarratt 1971). With a precision of 0 it does neither. An unknown slope is NaN.
template <class Lane>
GRADPROJ_STAGE void step_by_slopes(const Slot<Lane>& slot, Mask<Lane> lanes, Lane merit,
                                   Lane slope) {
  const Lane alpha = slot[S::step_length];
  const Lane precision = slot[S::search_precision];
  const Mask<Lane> descended = merit <= slot[S::merit] + merit_noise(slot) && is_finite(slope);
  const Mask<Lane> falling = descended && slope < 0.0;
  const Lane moved = select(falling, Lane(-1), Lane(1));
  const Lane kept = select(moved == slot[S::last_moved] && precision > 0.0, Lane(0.5), Lane(1));
  const Lane extrapolated = alpha - slope * (alpha - slot[S::low]) / (slope - slot[S::low_value]);
  slot.set(lanes, S::last_moved, moved);
  slot.set(lanes && falling, S::low, alpha);
  slot.set(lanes && !falling, S::high, alpha);
  slot.set(lanes, S::low_value, select(falling, slope, kept * slot[S::low_value]));
  slot.set(lanes, S::high_value,
           select(falling, kept * slot[S::high_value], select(slope >= 0.0, slope, Lane(kNaN))));

  const Lane low = slot[S::low];
  const Lane width = slot[S::high] - low;
  const Lane share = slot[S::low_value] / (slot[S::low_value] - slot[S::high_value]);
  // A far end with a huge slope makes the secant crawl, which bisection does not.
  const Mask<Lane> secant = share > keep(!descended && precision > 0.0, Lane(1e-3)) && share <= 1.0;
  const Lane inside =
      mul_add(select(secant, share, select(low > 0.0, Lane(0.5), Lane(0.1))), width, low);
  const Lane outside = select(extrapolated > alpha, min(extrapolated, 1e3 * alpha), 4.0 * alpha);
  const Mask<Lane> open = !is_finite(width);

  const Mask<Lane> level =
      descended && abs(slope) <= -precision * slot[S::slope] && precision > 0.0;
  const Mask<Lane> stopped = falling && (alpha == slot[S::longest] || is_far_out(slot, alpha));
  const Mask<Lane> narrow = width <= max(slot[S::search_width], 1e-10 * low) && precision > 0.0;
  const Mask<Lane> done = level || stopped || narrow || width < slot[S::search_width] ||
                          slot[S::search_passes] >= kMaxSearchPasses;
  if (any(lanes && done)) settle_on(slot, lanes && done, select(descended, alpha, low));
  try_on_ray(slot, lanes && !done, select(open, min(outside, slot[S::longest]), inside));
}

// The part of a search that needs the values at the trial point.
struct RaySearch {
  static constexpr Phase kPhase = Phase::trial;

  template <class Lane>
  GRADPROJ_STAGE static void run(const Slot<Lane>& slot, Mask<Lane> trying) {
    const Mask<Lane> finite = trial_merit(slot).finite;
    const Lane merit = select(finite, ray_merit(slot), Lane(kInfinity));
    const Mask<Lane> along = trying && slot.is(StepKind::along);
    const Mask<Lane> settled = trying && slot[S::step_kind] > code(StepKind::along);
    slot.set(settled, S::merit_drop, slot[S::merit] - merit);
    slot.move_to(settled, Phase::accepted);
    if (!any(along)) return;

    // A method without second derivatives learns the objective's range only from its trials.
    const Lane distance = max(slot[S::step_length] * slot[S::step_size], Lane(1));
    slot.set(along && finite, S::objective_range,
             max(slot[S::objective_range], abs(merit - slot[S::merit]) / square(distance)));
    slot.set(along, S::search_passes, slot[S::search_passes] + 1.0);

    const Mask<Lane> by_slopes = along && searches_by(slot, LineSearchKind::regula_falsi);
    const Mask<Lane> backtracking = along && searches_by(slot, LineSearchKind::backtracking);
    const Mask<Lane> by_values = along && !by_slopes && !backtracking;
    slot.move_to(by_slopes && finite, Phase::accepted);
    if (any(by_slopes && !finite)) step_by_slopes(slot, by_slopes && !finite, merit, Lane(kNaN));
    if (any(backtracking)) step_by_backtracking(slot, backtracking, merit);
    if (any(by_values)) step_by_values(slot, by_values, merit);
  }
};

// The part that needs the derivatives there.
struct SlopeSearch {
  static constexpr Phase kPhase = Phase::accepted;

  template <class Lane>
  GRADPROJ_STAGE static void run(const Slot<Lane>& slot, Mask<Lane> accepted) {
    const Mask<Lane> lanes = accepted && slot.is(StepKind::along);
    if (!any(lanes)) return;
    const Vec<Lane> gradient = slot.work(0);
    lagrangian_gradient(slot, lanes, slot[V::step_multiplier], gradient);
    step_by_slopes(slot, lanes, ray_merit(slot), dot(gradient, slot[V::direction], slot.n()));
  }
};

}  // namespace gradproj::kernels
