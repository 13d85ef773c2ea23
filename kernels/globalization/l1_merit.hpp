// The l1 merit function  w f + sum mu_i violation_i  (Han 1977, Powell 1978; Nocedal and Wright,
// section 18.3), and its test of a trial point.
#pragma once

#include "kernels/qp/subproblem.hpp"

namespace gradproj::kernels {

// The share of the predicted decrease that a step must give (Nocedal and Wright, section 3.1).
inline constexpr double kArmijo = 1e-4;

template <class Lane>
struct TrialMerit {
  Lane merit;
  Lane relative_violation;  // the largest, over each row's largest norm
  Mask<Lane> finite;
};

template <class Lane>
class L1Merit {
 public:
  GRADPROJ_INLINE explicit L1Merit(RowAllocator<Lane>& rows)
      : allowance_(rows), violation_cap_(rows), probe_goal_(rows), penalty_(rows, rows.m) {}

  GRADPROJ_INLINE void reset(Mask<Lane> lanes, int m) {
    forget_decreases(lanes);
    violation_cap_.set(lanes, 0);
    clear_penalties(lanes, m);
  }

  GRADPROJ_INLINE ConstVec<Lane> penalty() const { return penalty_(); }
  GRADPROJ_INLINE void clear_penalties(Mask<Lane> lanes, int m) {
    fill_if(lanes, penalty_(), 0, m);
  }

  // Powell's (1978) penalties: above the multiplier, and slow to fall.
  GRADPROJ_INLINE void update_penalties(Mask<Lane> lanes, const Core<Lane>& core) {
    constexpr double kMargin = 1.2;  // at the multiplier itself, the step need not descend
    constexpr double kShareOfNew = 0.7;
    constexpr double kShareOfOld = 0.3;
    // This keeps in view a row whose variables the objective does not depend on.
    constexpr double kLeastShareOfSpan = 1e-4;
    const Lane floor = kLeastShareOfSpan * objective_span(core);
    for (int i = 0; i < core.m(); ++i) {
      const Lane y = abs(core.step.multiplier[core.n() + i]);
      const Lane norm = core.scaling.largest_norm()[i];
      const Lane least = max(kMargin * y, keep(norm > kTiny, floor / norm));
      set_if(lanes, penalty_[i], max(least, kShareOfNew * y + kShareOfOld * penalty_[i]));
    }
  }

  // For the restoration phase: a row's violation is counted in the distance that it takes to
  // remove.
  GRADPROJ_INLINE void weigh_by_distance(Mask<Lane> lanes, const Point<Lane>& at) {
    // A gradient that has all but vanished gives way to this share of the largest that the row has
    // had, and no row counts as further off than 1 / kInverseFurthest units.
    constexpr double kShareOfLargestNorm = 1e-2;
    constexpr double kInverseFurthest = 1e-4;
    for (int i = 0, k = at.n(); i < at.m(); ++i, ++k) {
      const Lane violation = at.model.violation(k);
      const Lane norm = max(at.scaling.norm()[k],
                            min(kShareOfLargestNorm * at.scaling.largest_norm()[i], violation));
      const Lane unit = max(norm, kInverseFurthest * violation);
      set_if(lanes, penalty_[i], select(unit > kTiny, 1.0 / unit, Lane(1)));
    }
  }

  // Where the objective rises along the step, raises the penalties until the weighted violation
  // outweighs it twice over. Returns the lanes in which there is too little violation for that.
  GRADPROJ_INLINE Mask<Lane> outweigh_rise(Mask<Lane> lanes, const Core<Lane>& core, Lane rise,
                                           Lane& violation) {
    constexpr double kLeastShareOfStep = 1e-6;  // that goes to meet the rows
    const ConstVec<Lane> norm = core.scaling.norm().from(core.n());
    Lane distance = 0;
    for (int i = 0; i < core.m(); ++i)
      distance += keep(norm[i] > kTiny, core.model.violation(core.n() + i) / norm[i]);
    const Mask<Lane> hopeless = !(distance > kLeastShareOfStep * core.step.size());
    const Lane extra = (2.0 * rise - violation) / distance;
    for (int i = 0; i < core.m(); ++i)
      set_if(lanes && !hopeless && norm[i] > kTiny, penalty_[i], penalty_[i] + extra / norm[i]);
    set_if(lanes && !hopeless, violation, 2.0 * rise);
    return lanes && hopeless;
  }

  GRADPROJ_INLINE Lane weighted_violation(const Evaluation<Lane>& model) const {
    Lane sum = 0;
    for (int i = 0; i < model.m(); ++i)
      sum = mul_add(penalty_[i], model.violation(model.n() + i), sum);
    return sum;
  }

  // The same for the linearised rows, after the whole step.
  GRADPROJ_INLINE Lane predicted_violation(const Evaluation<Lane>& model,
                                           const Subproblem<Lane>& qp) const {
    Lane sum = 0;
    for (int i = 0, k = model.n(); i < model.m(); ++i, ++k)
      sum =
          mul_add(penalty_[i],
                  excess(model.value()[k] + qp.change[k], model.lower()[k], model.upper()[k]), sum);
    return sum;
  }

  GRADPROJ_INLINE TrialMerit<Lane> at_trial_point(const Point<Lane>& at) const {
    const int n = at.n();
    const ConstVec<Lane> c = at.model.value().from(n);
    const ConstVec<Lane> lower = at.model.lower().from(n);
    const ConstVec<Lane> upper = at.model.upper().from(n);
    const ConstVec<Lane> penalty = penalty_();
    const ConstVec<Lane> norm = at.scaling.largest_norm();

    Lane merit = at.model.objective_weight() * at.model.objective();
    Lane total = abs(at.model.objective());
    Lane worst = 0;
    for (int i = 0; i < at.m(); ++i) {
      const Lane violation = excess(c[i], lower[i], upper[i]);
      merit = mul_add(penalty[i], violation, merit);
      worst = max(worst, keep(norm[i] > 0.0, violation / norm[i]));
      total += abs(c[i]);
    }
    return {merit, worst, is_finite(total)};
  }

  // Where the multipliers are near zero the merit function hardly sees the rows, so their growth
  // has a limit of its own, which tightens each time that they have had to be restored.
  GRADPROJ_INLINE void cap_violation(Mask<Lane> lanes, const Point<Lane>& at, Lane setbacks) {
    // At first the violation may grow tenfold, or to a few norms.
    constexpr double kFirstGrowth = 9;
    constexpr double kFirstCap = 3;
    const Lane wariness = 1.0 + square(square(2.0 * setbacks));
    violation_cap_.set(lanes,
                       max((1.0 + kFirstGrowth / wariness) * at_trial_point(at).relative_violation,
                           kFirstCap / wariness));
  }

  // A probe is taken if it changes the merit by less than `goal`, within this violation.
  GRADPROJ_INLINE void set_probe_test(Mask<Lane> lanes, Lane goal, double violation) {
    probe_goal_.set(lanes, goal);
    violation_cap_.set(lanes, violation);
  }

  // Near a solution a good Newton step may raise the merit function by about as much as it was to
  // lower it (the Maratos effect). A full step may therefore give back part of the earlier
  // decreases, as in the non-monotone search of Zhang and Hager (2004). Later attempts are
  // monotone.
  GRADPROJ_INLINE void remember_decrease(Mask<Lane> lanes, const Core<Lane>& core) {
    constexpr double kMemory = 0.85;  // their eta
    const Lane allowance = max(kMemory * (allowance_() + core.step.merit_drop()), Lane(0));
    allowance_.set(lanes, keep(core.instance.is_first_attempt(), allowance));
  }
  GRADPROJ_INLINE void forget_decreases(Mask<Lane> lanes) { allowance_.set(lanes, 0); }

  GRADPROJ_INLINE Mask<Lane> accepts(const Core<Lane>& core, const TrialMerit<Lane>& trial) const {
    constexpr double kMostRise = 1000;        // times what the step promised to gain
    constexpr double kMeritRounding = 1e-12;  // beside the merit itself
    // Below this size the merit function cannot tell a good step from a bad one.
    constexpr double kBlindStep = 1e-9;
    const Step<Lane>& step = core.step;
    const Lane rise = trial.merit - step.merit();
    const Lane predicted = step.length() * step.slope();
    const Mask<Lane> full = step.length() == 1.0;
    const Lane allowance =
        keep(full, min(allowance_(), -kMostRise * predicted) + kMeritRounding * abs(step.merit()) +
                       kRoundingsInAChange * core.iterate.rounding());
    const Mask<Lane> within_cap = trial.relative_violation <= violation_cap_();
    const Mask<Lane> lowered = rise <= kArmijo * predicted + allowance && within_cap;
    const Mask<Lane> blind = full && step.size() < kBlindStep;
    const Mask<Lane> searching = step.is(StepKind::search);
    const Mask<Lane> probing = step.is(StepKind::probe);
    return trial.finite &&
           ((searching && (lowered || blind)) || (probing && within_cap && rise < probe_goal_()) ||
            !(searching || probing));
  }

 private:
  Cell<Lane> allowance_;  // earlier decreases that a step may give back
  Cell<Lane> violation_cap_;
  Cell<Lane> probe_goal_;
  Array<Lane> penalty_;
};

}  // namespace gradproj::kernels
