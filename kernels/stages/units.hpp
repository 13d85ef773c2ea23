// The unit of each variable: the size that it is taken to have while it is near zero. Units come
// from the model's own numbers, so in other units it takes the same steps to the same verdict.
//
// The first unit is about the start or, where that is 0, the variable's reach. Wherever the units
// are measured again, one that is far from the reach there gives way to it.
#pragma once

#include "kernels/stages/reach.hpp"
#include "kernels/stages/scales.hpp"

namespace gradproj::kernels {

// Its inverse square is still far from overflow.
inline constexpr double kLeastUnit = 1e-100;

enum class Fit {
  first,      // at a start
  leftovers,  // beside it, for the variables that have no unit yet
  again,      // at a point that has its KKT measures
};

template <class Lane>
class UnitFit {
 public:
  GRADPROJ_INLINE UnitFit(const Slot<Lane>& slot, Fit kind)
      : slot_(slot),
        kind_(kind),
        reach_(slot),
        first_(slot[V::first_unit]),
        unit_(slot[V::unit]),
        sided_rate_(slot.work(4)) {}

  // A variable whose neighbours are all 0 too must wait for their units, so there may be several
  // passes. Returns the lanes in which some variable is left without one.
  GRADPROJ_INLINE Mask<Lane> run(Mask<Lane> lanes) {
    const int n = slot_.n();
    for (int j = 0; j < n; ++j) {
      reach_.size[j] =
          kind_ == Fit::leftovers ? first_[j] : max(abs(slot_[V::value][j]), first_[j]);
    }
    if (slot_.problem.quadratic) lanes = lanes && !take_boxes(lanes && slot_.flag(S::fresh_units));

    Mask<Lane> by_slack = no_lanes<Lane>();
    Mask<Lane> unknown = no_lanes<Lane>();
    for (int pass = 0; pass < n + 3 && any(lanes); ++pass) {
      fill(reach_.rate, 0, n);
      fill(sided_rate_, 0, n);
      reach_.for_each_row_rate(by_slack, [&](int j, Lane rate, Mask<Lane> sided) {
        reach_.rate[j] = max(rate, reach_.rate[j]);
        sided_rate_[j] = max(keep(sided, rate), sided_rate_[j]);
      });
      reach_.add_objective(lanes, /*coupled=*/pass > 0);
      has_gentlest_ = false;
      Mask<Lane> learnt = no_lanes<Lane>();
      unknown = unknown && !lanes;
      for (int j = 0; j < n; ++j) {
        const Mask<Lane> sizeless =
            lanes && reach_.size[j] == 0.0 && slot_[V::lower][j] < slot_[V::upper][j];
        const Mask<Lane> open = pass == 0 && kind_ != Fit::leftovers ? lanes : sizeless;
        if (any(open)) choose_unit(j, open, by_slack);
        if (!any(sizeless)) continue;
        set_if(sizeless, reach_.size[j], first_[j]);
        learnt = learnt || (sizeless && first_[j] > 0.0);
        unknown = unknown || (sizeless && first_[j] == 0.0);
      }
      lanes = lanes && unknown && (learnt || !by_slack);
      by_slack = !learnt && pass > 0;
    }
    return unknown;
  }

 private:
  // The model does not feel a variable that is this small a share of its reach.
  static constexpr double kUnfelt = 1e-4;
  // A start may be small by chance, so it is lifted to a few reaches, by this factor at most.
  static constexpr double kReaches = 2;
  static constexpr double kMostLift = 100;
  // Bounds that are at most this many units apart are the better guide.
  static constexpr double kNarrowBox = 3;
  // The same for a variable whose steps do not depend on its unit, since its model is exact,
  // and for the barrier steps, which cross the whole box.
  static constexpr double kWideBox = 1e3;

  // Instances of a quadratic program share factors if they share scales, as boxes let them. Returns
  // the lanes in which every variable has one that suits the objective.
  GRADPROJ_INLINE Mask<Lane> take_boxes(Mask<Lane> lanes) const {
    const int n = slot_.n();
    const auto width = [&](int j) { return slot_[V::upper][j] - slot_[V::lower][j]; };
    if (!any(lanes && is_finite(width(0)))) return no_lanes<Lane>();
    fill(reach_.rate, 0, n);
    reach_.add_objective(lanes, /*coupled=*/false);
    for (int j = 0; j < n; ++j)
      lanes = lanes && reach_.rate[j] > 0.0 && width(j) * reach_.rate[j] <= kWideBox;
    for (int j = 0; j < n; ++j) {
      set_if(lanes, first_[j], width(j));
      set_if(lanes, unit_[j], max(width(j), Lane(kLeastUnit)));
    }
    return lanes;
  }

  GRADPROJ_INLINE void choose_unit(int j, Mask<Lane> lanes, Mask<Lane> by_slack) {
    const Lane lower = slot_[V::lower][j];
    const Lane upper = slot_[V::upper][j];
    const Lane size = reach_.size[j];
    Lane rate = reach_.rate[j];
    const bool spans_box = slot_.problem.quadratic || slot_.problem.guess == Guess::barrier;
    Lane box = spans_box ? kWideBox : kNarrowBox;
    Mask<Lane> unfelt = lanes && size * rate < kUnfelt;
    if (kind_ == Fit::again) unfelt = unfelt && (may_be_too_small(j) || unit_[j] > first_[j]);
    if (any(unfelt)) {
      const Lane by_arguments = reach_.argument_rate(j);
      const Lane far = max(keep(is_finite(lower), -lower), keep(is_finite(upper), upper));
      const Lane by_bounds = keep(by_slack && far > 0.0 && far < kFarSide, 1.0 / far);
      set_if(unfelt, rate, max(max(by_arguments, by_bounds), rate));
      // Such a variable, as the bound on a maximum, is held back by a small unit and by no large
      // one.
      const Mask<Lane> linear =
          unfelt && size == 0.0 && by_arguments == 0.0 && reach_.curvature[j] == 0.0;
      set_if(linear, box, Lane(kWideBox));
      if (any(linear) && !slot_.problem.quadratic)
        set_if(linear, rate, clamp(gentlest_row_rate(j, by_slack), rate / kMostLift, rate));
      unfelt = unfelt && size * rate < kUnfelt && rate > kTiny;
    }
    const Lane reach = keep(rate > kTiny, 1.0 / rate);
    Lane unit = select(unfelt, reach, first_[j]);

    const Mask<Lane> fresh = lanes && (first_[j] == 0.0 || slot_.flag(S::fresh_units));
    if (any(fresh)) {
      // A fit's parameters are best moved in proportion to themselves.
      const double lift = slot_.problem.sum_of_squares ? 1 : kMostLift;
      const Mask<Lane> by_rows = sided_rate_[j] > 0.0 && reach_.curvature[j] == 0.0;
      set_if(fresh && !unfelt, unit,
             clamp(kReaches * select(by_rows, 1.0 / sided_rate_[j], reach), size, lift * size));
      set_if(fresh && upper > lower && upper - lower <= box * unit, unit, upper - lower);
      // On a bound that keeps it from 0, a start is as small as its variable gets.
      const Mask<Lane> at_least = size > 0.0 && size <= max(lower, -upper);
      set_if(fresh && !unfelt && at_least && !slot_.problem.quadratic, unit, size);
      set_if(fresh && (!unfelt || first_[j] == 0.0), first_[j], unit);
    }
    // A fixed variable at 0 must not lend its rows a size.
    set_if(lanes, unit_[j], max(keep(upper > lower, unit), Lane(kLeastUnit)));
  }

  GRADPROJ_INLINE Lane gentlest_row_rate(int j, Mask<Lane> by_slack) {
    const Vec<Lane> gentlest = slot_.work(3);
    if (!has_gentlest_) reach_.gentlest_row_rates(by_slack, gentlest);
    has_gentlest_ = true;
    return gentlest[j];
  }

  // A variable may also go unfelt because the model has lost interest in it, as in x y when y is 0.
  // Its own curvature then shows that it is large enough.
  GRADPROJ_INLINE Mask<Lane> may_be_too_small(int j) const {
    const Lane own = slot_[S::objective_weight] * slot_[V::gradient][j];
    const Lane slopes = abs(own) + abs(own - slot_[V::residual][j]);
    return reach_.curvature[j] * reach_.size[j] <= 0.01 * slopes || first_[j] == 0.0;
  }

  const Slot<Lane>& slot_;
  Fit kind_;
  Reach<Lane> reach_;
  Vec<Lane> first_;  // 0 while nothing is known
  Vec<Lane> unit_;
  // By the rows with no side of 0. One such as x y >= 0 finds any size fitting, so cannot lift one.
  Vec<Lane> sided_rate_;
  bool has_gentlest_ = false;  // in this pass
};

template <class Lane>
GRADPROJ_RARE Mask<Lane> run_unit_fit(const Slot<Lane>& slot, Mask<Lane> lanes, Fit kind) {
  const Mask<Lane> unknown = UnitFit<Lane>(slot, kind).run(lanes);
  slot.set(lanes, S::fresh_units, 0);
  return unknown;
}

// Derivatives that vanish at the start, as those of x y z do at 0, may not a little way from it. A
// variable of which the model still says nothing gets the unit 1.
template <class Lane>
GRADPROJ_RARE void fit_leftover_units(const Slot<Lane>& slot, Mask<Lane> lanes) {
  const Vec<Lane> x = slot[V::value];
  const Vec<Lane> first = slot[V::first_unit];
  if (!slot.problem.quadratic && slot.problem.scaled) {
    for (int j = 0; j < slot.n(); ++j) {
      const Lane move = first[j] * (0.3 + 0.1 * scatter(j, Lane(1)));
      const Lane to = select(x[j] + move <= slot[V::upper][j], x[j] + move, x[j] - move);
      set_if(lanes, x[j], max(to, slot[V::lower][j]));
    }
    evaluate_again(slot);
    run_unit_fit(slot, lanes, Fit::leftovers);
    copy_if(lanes, x, slot[V::point], slot.n());
    evaluate_again(slot);
  }
  for (int j = 0; j < slot.n(); ++j) {
    const Mask<Lane> unknown = lanes && !(first[j] > 0.0) && slot[V::lower][j] < slot[V::upper][j];
    set_if(unknown, first[j], Lane(1));
    set_if(unknown, slot[V::unit][j], Lane(1));
  }
}

template <class Lane>
GRADPROJ_INLINE void fit_units(const Slot<Lane>& slot, Mask<Lane> lanes) {
  const Mask<Lane> unknown = run_unit_fit(slot, lanes, Fit::first);
  if (any(unknown)) fit_leftover_units(slot, unknown);
}

// A unit that is far too large makes the model look steep, and what is left of its residuals small.
// Here the sizes come from the point alone, so that no unit vouches for another.
template <class Lane>
GRADPROJ_INLINE void shrink_units(const Slot<Lane>& slot, Mask<Lane> lanes) {
  constexpr double kMostReaches = 100;
  const int n = slot.n();
  const Reach<Lane> reach(slot);
  const Vec<Lane> x = slot[V::point];
  Lane slope = 0;
  for (int j = 0; j < n; ++j) {
    reach.size[j] = abs(x[j]);
    slope += abs(slot[V::residual][j] * x[j]);
  }
  // On the way to a solution at 0 everything fades together, and only the start gives a size.
  const Mask<Lane> steady =
      slot.is(StepKind::search) && abs(slot[S::merit_drop]) < 0.01 * abs(slot[S::objective]);
  const Mask<Lane> fading =
      !steady && !slot.problem.constant_objective && !(slope < 0.01 * reach.objective_size());
  for (int j = 0; j < n; ++j)
    reach.size[j] = max(reach.size[j], keep(fading, abs(slot[V::start][j])));
  const Lane objective = reach.objective_size();
  const Lane inverse = keep(objective > kTiny, 1.0 / objective);
  lanes = lanes && !(fading && slot.flag(S::nudges));

  // A row may be all rounding error, so of the slopes it is the gentlest that counts.
  reach.gentlest_row_rates(no_lanes<Lane>(), reach.rate);
  for (int j = 0; j < n; ++j) {
    const Lane own = abs(slot[V::gradient][j]) * inverse;
    set_if(own > 0.0, reach.rate[j], min(own, reach.rate[j]));
    const Lane rate = max(keep(is_finite(reach.rate[j]) && x[j] != 0.0, reach.rate[j]),
                          sqrt(reach.curvature[j] * inverse));
    // Equations alone cannot tell a root at 0 from a tiny one, so the search for that ends
    // somewhere.
    const Lane least = slot.problem.constant_objective ? 1e-12 * slot[V::first_unit][j] : Lane(0);
    set_if(lanes && slot[V::unit][j] * rate > kMostReaches, slot[V::unit][j],
           max(1.0 / rate, least + kLeastUnit));
  }
}

// A variable's own slope and curvature may both cancel by chance, and its reach is then far too
// long. Its products with the others show that. One step of Ruiz's (2001) balancing mends them all.
template <class Lane>
GRADPROJ_INLINE void balance_units(const Slot<Lane>& slot, Mask<Lane> lanes) {
  constexpr double kMostCoupling = 1e4;
  const Reach<Lane> reach(slot);
  for (int j = 0; j < slot.n(); ++j) reach.size[j] = natural_scale(slot, j);
  const Lane whole = reach.objective_size() + abs(slot[S::first_objective]);
  for (int j = 0; j < slot.n(); ++j) {
    Lane coupling = 0;
    for_each_entry(slot.problem.hessian, slot[V::hessian], j,
                   [&](int k, Lane h) { coupling = mul_add(abs(h), reach.size[k], coupling); });
    const Lane excess = coupling * reach.size[j] / whole;
    const Mask<Lane> oversized = lanes && excess > kMostCoupling && is_finite(excess);
    if (any(oversized))
      set_if(oversized, slot[V::unit][j], max(reach.size[j] / sqrt(excess), Lane(kLeastUnit)));
  }
}

// Returns the lanes in which a scale has changed.
template <class Lane>
GRADPROJ_RARE Mask<Lane> revise_units(const Slot<Lane>& slot, Mask<Lane> lanes) {
  run_unit_fit(slot, lanes, Fit::again);
  shrink_units(slot, lanes && !slot.restoring());
  // The curvature of rows is weighed by multipliers, which may be all error.
  if (slot.problem.linear_rows) balance_units(slot, lanes && !slot.restoring());
  Mask<Lane> changed = no_lanes<Lane>();
  for (int j = 0; j < slot.n(); ++j)
    changed = changed || natural_scale(slot, j) != slot[V::scale][j];
  return lanes && changed;
}

// Whether the units could be so large as to loosen the verdict on the current point.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> may_be_oversized(const Slot<Lane>& slot) {
  constexpr double kHarmless = 1e6;
  Mask<Lane> oversized = slot[S::hessian_scale] > kHarmless * slot[S::objective_unit];
  for (int j = 0; j < slot.n(); ++j) {
    const Lane x = slot[V::point][j];
    oversized = oversized || (slot[V::scale][j] > kHarmless * abs(x) && x != 0.0);
  }
  return oversized;
}

}  // namespace gradproj::kernels
