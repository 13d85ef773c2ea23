// What `optimal` means, for every method. None of it depends on the model's units.
//
// The KKT check says that the point is a solution of a model very close to this one. Along a narrow
// valley that is not enough, so the Newton step from the point must also promise nothing.
#pragma once

#include "kernels/stages/evaluate.hpp"
#include "kernels/stages/kkt.hpp"

namespace gradproj::kernels {

// Where rounding puts the tolerance out of reach, a point within this factor of it still counts.
inline constexpr double kRoundingAllowance = 100;

// After this many steps in which its KKT error has not halved, a point counts as not improvable.
inline constexpr double kLongPlateau = 20;

// A point that cannot be improved is no optimum if its step still promises this share of f.
inline constexpr double kUnkeptPromise = 1e-3;

template <class Lane>
GRADPROJ_INLINE Lane objective_unit(const Slot<Lane>& slot) {
  return slot[S::objective_unit];
}

template <class Lane>
GRADPROJ_INLINE Mask<Lane> is_feasible(const Slot<Lane>& slot) {
  return slot[S::unit_violation] <= slot.problem.tolerance;
}

template <class Lane>
GRADPROJ_INLINE Mask<Lane> is_nearly_feasible(const Slot<Lane>& slot) {
  return slot[S::unit_violation] <= kRoundingAllowance * slot.problem.tolerance ||
         slot[S::loose_violation] <= slot.problem.tolerance;
}

template <class Lane>
GRADPROJ_INLINE Mask<Lane> passes_kkt_check(const Slot<Lane>& slot) {
  return is_feasible(slot) && slot[S::unit_stationarity] <= slot.problem.tolerance &&
         !slot.restoring();
}

// The check for a point that cannot be improved.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> passes_kkt_check_within_rounding(const Slot<Lane>& slot) {
  return is_nearly_feasible(slot) && !slot.restoring() &&
         slot[S::unit_stationarity] <= kRoundingAllowance * slot.problem.tolerance;
}

// The check for a point that still moves, though its error hardly falls. That is rounding only if
// the error is tiny. Above that it is a slow way off a saddle, and a loose tolerance is no excuse.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> passes_kkt_check_on_a_plateau(const Slot<Lane>& slot) {
  constexpr double kLargestRounding = 1e-6;
  return passes_kkt_check_within_rounding(slot) &&
         slot[S::unit_stationarity] <= max(slot.problem.tolerance, kLargestRounding);
}

// A large constant inside the model makes its gradient far noisier than the KKT check allows for.
// Such a point may still be shown to be a minimum to within the rounding of f.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> may_be_lost_in_rounding(const Slot<Lane>& slot) {
  return is_nearly_feasible(slot) && !slot.restoring() && slot[S::unit_stationarity] <= 1e-3;
}

// Whether the measures that are reported are within the tolerance too. No verdict rests on that,
// but a method goes on for as long as it can bring them there.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> is_polished(const Slot<Lane>& slot) {
  return max(slot[S::violation], slot[S::stationarity]) <= slot.problem.tolerance;
}

// Sets S::rounding, the rounding error of the Lagrangian at the trial point.
template <class Lane>
GRADPROJ_STAGE void measure_rounding(const Slot<Lane>& slot, Mask<Lane> lanes) {
  const Lane curvature = keep(is_finite(slot[S::hessian_scale]), slot[S::hessian_scale]);
  Lane terms = objective_unit(slot);
  if (has_segment(slot.problem, Segment::rounding)) {
    ask_model(slot, Segment::rounding);
    terms += keep(is_finite(slot[V::answer][0]), slot[V::answer][0]) + kEpsilon * curvature;
  } else {
    for (int j = 0; j < slot.n(); ++j) terms += slot[V::curvature_sum][j] * abs(slot[V::value][j]);
  }
  for (int k = slot.n(); k < slot.n() + slot.m(); ++k)
    terms += abs(slot[V::dual][k]) * (slot[V::norm][k] + abs(slot[V::value][k]));
  slot.set(lanes, S::rounding, kEpsilon * terms);
}

// A change of f that is within the tolerance.
template <class Lane>
GRADPROJ_INLINE Lane negligible_change(const Slot<Lane>& slot) {
  return slot.problem.tolerance * objective_unit(slot);
}

// The Newton decrement d'Hd is of second order in the error of the point, so it has the square of
// the tolerance.
template <class Lane>
GRADPROJ_INLINE Lane negligible_decrement(const Slot<Lane>& slot) {
  return min(100 * slot.problem.tolerance, 1.0) * negligible_change(slot);
}

// Where the least f is 0, the decrement never gets small beside it. It is then enough if the step
// is this small a share of every variable, and f and its gain the square of that beside the way f
// has come.
GRADPROJ_INLINE double short_share(const Problem& problem) { return 100 * problem.tolerance; }

template <class Lane>
GRADPROJ_INLINE Mask<Lane> is_short_move(const Slot<Lane>& slot, int j, Lane move) {
  const Lane size = max(abs(slot[V::point][j]), 1e-6 * slot[V::scale][j]);
  return abs(move) <= short_share(slot.problem) * size;
}

template <class Lane>
GRADPROJ_INLINE Mask<Lane> is_slight_gain(const Slot<Lane>& slot, Lane gain) {
  const Lane way = slot[S::first_objective] - slot[S::objective];
  return gain + abs(slot[S::objective]) <= square(short_share(slot.problem)) * way;
}

// Whether the next Newton step is sure to promise nothing, by the least curvature of the last one.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> is_surely_settled(const Slot<Lane>& slot, Mask<Lane> lanes) {
  const Lane length = slot[S::residual_size] * slot[S::spread];
  const Lane decrement = slot[S::residual_size] * length;
  const Mask<Lane> settled = lanes && decrement <= negligible_decrement(slot);
  Mask<Lane> is_short = lanes && !settled && is_slight_gain(slot, decrement);
  for (int j = 0; j < slot.n() && any(is_short); ++j)
    is_short =
        is_short && (slot[V::side][j] != 0.0 || is_short_move(slot, j, length * slot[V::scale][j]));
  return settled || is_short;
}

// What the projected Newton step in V::direction says of the point.
template <class Lane>
struct Promise {
  Lane gain;                   // |g'd|
  Mask<Lane> nothing;          // to within the tolerance
  Mask<Lane> next_to_nothing;  // beside the start's distance and value, if not the point's own
  Mask<Lane> within_rounding;  // so that no value of f could show it
};

template <class Lane>
GRADPROJ_STAGE Promise<Lane> examine_step(const Slot<Lane>& slot, Mask<Lane> lanes) {
  const int n = slot.n();
  const Vec<Lane> d = slot[V::direction];
  const Vec<Lane> residual = slot.work(0);
  measure_rounding(slot, lanes);
  lagrangian_gradient(slot, lanes, slot[V::step_multiplier], residual);
  Lane decrement = 0;
  Mask<Lane> is_short = lanes;
  for (int j = 0; j < n; ++j) {
    decrement -= keep(slot[V::side][j] == 0.0, residual[j] * d[j]);
    is_short = is_short && is_short_move(slot, j, d[j]);
  }
  // That is g'd less the part of the rows, whose multipliers may be all error. So may d'Hd be.
  const DirectionalCurvature<Lane> along = curvature_along(slot, d);
  const Lane direct =
      abs(along.value) + kSumRounding * along.terms + slot[S::shift] * scaled_square(slot, d);
  set_if(!slot.flag(S::use_secant) && direct < abs(decrement), decrement, direct);
  const Lane gain = abs(dot(slot[V::gradient], d, n));
  const Mask<Lane> slight = is_slight_gain(slot, gain);
  return {gain,
          (gain <= negligible_change(slot) && abs(decrement) <= negligible_decrement(slot)) ||
              (is_short && slight),
          slight && scaled_size(slot, d) <= slot.problem.tolerance,
          gain <= 4.0 * slot[S::rounding]};
}

// Whether steps that have stopped making progress were right to. Where the rows' normals become
// dependent at the solution, the linear model goes on promising what the rows do not allow.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> cannot_keep(const Slot<Lane>& slot, const Promise<Lane>& promise) {
  if (slot.problem.linear_rows) {
    return promise.next_to_nothing ||
           promise.gain <= kRoundingAllowance * (slot[S::rounding] + negligible_decrement(slot));
  }
  return promise.within_rounding || promise.gain <= negligible_change(slot) ||
         (passes_kkt_check_within_rounding(slot) &&
          scaled_size(slot, slot[V::direction]) <= kUnkeptPromise &&
          promise.gain <= kUnkeptPromise * objective_unit(slot));
}

// Whether the instance has had a feasible point that is better than this one.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> is_outdone(const Slot<Lane>& slot) {
  return slot[S::objective] - slot[S::incumbent_objective] >
         negligible_change(slot) + 100.0 * slot[S::rounding];
}

}  // namespace gradproj::kernels
