// When iterates that run away show a model to be unbounded.
#pragma once

#include "kernels/core/point.hpp"

namespace gradproj::kernels {

// Modellers write this for infinity.
inline constexpr double kFarPoint = 1e20;

// Whether the objective is still falling outwards at a point beyond all the model's own numbers.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> has_diverged(const Point<Lane>& at) {
  constexpr double kFarObjective = -1e150;  // whose square is about to overflow
  // The point must be this far beyond the largest side, which might else be its goal.
  constexpr double kBeyondSides = 1e3;
  // f must fall by this share of its unit as the point doubles. One that only fades does not.
  constexpr double kStillFalling = 1e-6;
  const int n = at.n();
  const ConstVec<Lane> x = at.iterate.point();
  const Mask<Lane> far_objective = at.iterate.objective() < kFarObjective;
  Lane largest = 0;
  for (int j = 0; j < n; ++j) largest = max(largest, abs(x[j]));
  if (!any(largest > kFarPoint || far_objective)) return no_lanes<Lane>();

  largest = 0;
  for (int j = 0; j < n; ++j)
    largest = max(largest, keep(abs(x[j]) > kFarPoint * at.units.first()[j], abs(x[j])));
  Lane largest_side = 0;
  for (int k = 0; k < n + at.m(); ++k) {
    largest_side = max(largest_side, abs(finite_or_zero(at.model.lower()[k])));
    largest_side = max(largest_side, abs(finite_or_zero(at.model.upper()[k])));
  }
  const Mask<Lane> falling =
      dot(at.model.gradient(), x, n) < -kStillFalling * at.iterate.objective_unit() &&
      at.iterate.objective() < 0.0;
  return falling &&
         (far_objective || (largest > kFarPoint && largest > kBeyondSides * largest_side));
}

// Far out, a row is known only to within the rounding of its terms, so feasibility is judged
// against their size. The model must also have been feasible in the plain sense at some point.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> is_feasible_for_its_size(const Point<Lane>& at) {
  // The steps that led out there may each have left some rounding of the terms.
  constexpr double kGatheredRounding = 1e-10;
  Mask<Lane> feasible = at.instance.was_feasible();
  for (int i = 0, k = at.n(); i < at.m(); ++i, ++k) {
    const Lane terms = add_row_terms(at.scaling.norm()[k], at.model, i, at.iterate.point());
    feasible = feasible && at.model.violation(k) <= kGatheredRounding * terms;
  }
  return feasible;
}

template <class Lane>
GRADPROJ_INLINE void stop_if_diverged(Point<Lane>& at, Mask<Lane> lanes) {
  const Mask<Lane> diverged = lanes && has_diverged(at);
  if (!any(diverged)) return;
  at.instance.template stop<Status::stalled>(diverged);
  at.instance.template stop<Status::unbounded>(diverged && is_feasible_for_its_size(at));
}

}  // namespace gradproj::kernels
