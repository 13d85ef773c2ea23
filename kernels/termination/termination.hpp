// What `optimal` means, for every method, and the one place that grants it. None of it depends on
// the model's units.
//
// The KKT check says that the point is a solution of a model very close to this one. Along a narrow
// valley that is not enough, so the Newton step from the point must also promise nothing
// (optimality/newton_decrement.hpp).
#pragma once

#include "kernels/core/point.hpp"

namespace gradproj::kernels {

// Where rounding puts the tolerance out of reach, a point within this factor of it still counts.
inline constexpr double kRoundingAllowance = 100;

// A large constant inside the model makes its gradient far noisier than the KKT check allows for.
// Up to this error, a point may still be shown to be a minimum to within the rounding of f.
inline constexpr double kNoisiestStationarity = 1e-3;

// Two values of f must differ by this many of their rounding errors for one to be the lower.
inline constexpr double kRoundingsThatDiffer = 100;

template <class Lane>
GRADPROJ_INLINE Mask<Lane> is_feasible(const Point<Lane>& at) {
  return at.iterate.relative_violation() <= at.problem.tolerance;
}

template <class Lane>
GRADPROJ_INLINE Mask<Lane> is_nearly_feasible(const Point<Lane>& at) {
  return at.iterate.relative_violation() <= kRoundingAllowance * at.problem.tolerance ||
         at.iterate.loose_violation() <= at.problem.tolerance;
}

template <class Lane>
GRADPROJ_INLINE Mask<Lane> passes_kkt_check(const Point<Lane>& at) {
  return is_feasible(at) && at.iterate.relative_stationarity() <= at.problem.tolerance &&
         !at.model.restoring();
}

template <class Lane>
GRADPROJ_INLINE Mask<Lane> is_nearly_kkt_point(const Point<Lane>& at, double stationarity) {
  return is_nearly_feasible(at) && !at.model.restoring() &&
         at.iterate.relative_stationarity() <= stationarity;
}

// The check for a point that cannot be improved.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> passes_kkt_check_within_rounding(const Point<Lane>& at) {
  return is_nearly_kkt_point(at, kRoundingAllowance * at.problem.tolerance);
}

// The check for a point that still moves, though its error hardly falls. That is rounding only if
// the error is tiny. Above that it is a slow way off a saddle, and a loose tolerance is no excuse.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> passes_kkt_check_on_a_plateau(const Point<Lane>& at) {
  constexpr double kLargestRounding = 1e-6;
  static_assert(kLargestRounding < kNoisiestStationarity);
  return passes_kkt_check_within_rounding(at) &&
         at.iterate.relative_stationarity() <= max(at.problem.tolerance, kLargestRounding);
}

template <class Lane>
GRADPROJ_INLINE Mask<Lane> may_be_lost_in_rounding(const Point<Lane>& at) {
  return is_nearly_kkt_point(at, kNoisiestStationarity);
}

// Whether the measures that are reported are within the tolerance too. No verdict rests on that,
// but a method goes on for as long as it can bring them there.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> is_polished(const Point<Lane>& at) {
  return max(at.iterate.violation(), at.iterate.stationarity()) <= at.problem.tolerance;
}

// A change of f that is within the tolerance.
template <class Lane>
GRADPROJ_INLINE Lane negligible_change(const Point<Lane>& at) {
  return at.problem.tolerance * at.iterate.objective_unit();
}

template <class Lane>
class Termination {
 public:
  // The only way to the status `optimal`. The caller has judged the point by the checks above, and
  // by its curvature where there is an objective. Whatever it has found, a point that fails the
  // weakest of those checks is `stalled`.
  GRADPROJ_INLINE static void grant_optimal(Point<Lane>& at, Mask<Lane> lanes) {
    if (!any(lanes)) return;
    const Mask<Lane> earned = is_nearly_kkt_point(
        at, max(kRoundingAllowance * at.problem.tolerance, kNoisiestStationarity));
    at.instance.stop_with(lanes && earned, Status::optimal);
    at.instance.stop_with(lanes && !earned, Status::stalled);
  }
};

template <class Lane>
GRADPROJ_INLINE void grant_optimal(Point<Lane>& at, Mask<Lane> lanes) {
  Termination<Lane>::grant_optimal(at, lanes);
}

}  // namespace gradproj::kernels
