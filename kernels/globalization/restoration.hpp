// The feasibility restoration phase (Nocedal and Wright, section 15.4) sets the objective aside and
// minimises sum penalty_i violation_i with the same stages. It ends when the linearised rows can be
// met again, or at a local minimum of the violation.
#pragma once

#include "kernels/termination/progress.hpp"

namespace gradproj::kernels {

template <class Lane>
class Restoration {
 public:
  GRADPROJ_INLINE explicit Restoration(RowAllocator<Lane>& rows) : setbacks_(rows), goal_(rows) {}

  GRADPROJ_INLINE void reset(Mask<Lane> lanes) { setbacks_.set(lanes, 0); }

  // How often this attempt has had to go back for feasibility: by this phase, or by starting from
  // the incumbent.
  GRADPROJ_INLINE Lane setbacks() const { return setbacks_(); }
  GRADPROJ_INLINE Mask<Lane> had_setback() const { return setbacks_() > 0.0; }
  GRADPROJ_INLINE void count_setback(Mask<Lane> lanes) { setbacks_.increment(lanes); }

  // Returns the lanes that have come back too often.
  GRADPROJ_INLINE Mask<Lane> enter(Mask<Lane> lanes, Lane violation) {
    constexpr double kMostRestorations = 12;
    // Of the violation. Each return goes further, so that the two phases cannot cycle.
    constexpr double kFirstGoal = 0.1;
    const Lane count = setbacks_() + 1.0;
    setbacks_.set(lanes, count);
    goal_.set(lanes, violation * kFirstGoal / square(square(count * count)));
    return lanes && count > kMostRestorations;
  }

  // Only a feasible point is to end the phase.
  GRADPROJ_INLINE void aim_at_feasibility(Mask<Lane> lanes) { goal_.set(lanes, 0); }

  GRADPROJ_INLINE Mask<Lane> is_over(const Core<Lane>& core, const Progress<Lane>& progress,
                                     Lane violation) const {
    constexpr double kAlmostAll = 1 - 1e-6;  // of the violation, which the step was to remove
    const Problem& problem = core.problem;
    const Mask<Lane> rows_met =
        core.step.is_full_search_step() && core.step.slope() <= -kAlmostAll * core.step.merit();
    return is_feasible(core) ||
           (core.iterate.loose_violation() <= problem.tolerance && problem.linear_rows) ||
           ((progress.has_stalled() || progress.is_on_long_plateau()) &&
            is_nearly_feasible(core)) ||
           (rows_met && violation <= goal_() && !problem.constant_objective);
  }

 private:
  Cell<Lane> setbacks_;
  Cell<Lane> goal_;
};

// Whether the multipliers certify a stationary point of the violation: every violated row has its
// full penalty for a multiplier, and their terms cancel in each variable. For linear rows that is
// Farkas's proof.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> is_locally_infeasible(const Point<Lane>& at, ConstVec<Lane> penalty,
                                                 Lane violation, Mask<Lane> stalled) {
  // The share that may be left of those terms. Linear rows give a proof, so it is their rounding.
  constexpr double kLinearTolerance = 1e-11;
  constexpr double kTolerance = 1e-8;
  constexpr double kStalledTolerance = 1e-4;
  // The share of the violation that the multipliers need not account for, in tolerances and at
  // least.
  constexpr double kUncertifiedTolerances = 100;
  constexpr double kLeastUncertified = 1e-6;
  // A multiplier below this share of its penalty is rounding error, and has nothing to cancel
  // against.
  constexpr double kMultiplierNoise = 1e-11;
  const int n = at.n();
  const bool linear = at.problem.linear_rows;
  const Lane tolerance =
      linear ? Lane(kLinearTolerance) : select(stalled, Lane(kStalledTolerance), Lane(kTolerance));
  const ConstVec<Lane> dual = at.iterate.dual();
  Scratch<Lane> scratch(at.workspace);
  const Vec<Lane> allowed = scratch.vector();
  fill(allowed, 0, n);
  Lane certified = 0;
  Lane steepest = 0;
  for (int k = 0; k < n + at.m(); ++k) {
    certified +=
        keep(dual[k] != 0.0, dual[k] * (at.model.side(k, dual[k] > 0.0) - at.model.value()[k]));
    if (k < n) continue;
    const Lane share = select(abs(dual[k]) > kMultiplierNoise * penalty[k - n], tolerance, Lane(2));
    for_each_in_row(at.model, k - n,
                    [&](int j, Lane a) { allowed[j] += share * abs(dual[k] * a); });
    steepest = max(steepest, abs(dual[k]) * at.scaling.largest_norm()[k - n]);
  }

  Mask<Lane> stationary =
      certified >=
      (1.0 - max(kUncertifiedTolerances * tolerance, Lane(kLeastUncertified))) * violation;
  // A curved row can also be stationary on its own, when its gradient has all but vanished.
  const Lane floor = linear ? Lane(0) : tolerance * min(violation, steepest);
  for (int j = 0; j < n; ++j)
    stationary =
        stationary && abs(at.iterate.residual()[j]) <= allowed[j] + floor / at.scaling.scale()[j];
  return stationary && (!is_nearly_feasible(at) || linear);
}

}  // namespace gradproj::kernels
