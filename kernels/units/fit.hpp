// Chooses the unit of each variable. The first is about the start or, where that is 0, the
// variable's reach. Wherever the units are fitted again, one that is far below the reach there
// gives way to it.
#pragma once

#include "kernels/core/evaluate.hpp"
#include "kernels/core/point.hpp"
#include "kernels/units/reach.hpp"

namespace gradproj::kernels {

enum class Fit {
  first,      // at a start
  leftovers,  // beside it, for the variables that have no unit yet
  again,      // at a point that has its KKT measures
};

template <class Lane>
class UnitFit {
 public:
  GRADPROJ_INLINE UnitFit(Units<Lane>& units, const Evaluation<Lane>& model,
                          const Iterate<Lane>& iterate, const Workspace<Lane>& workspace, Fit kind)
      : units_(units),
        model_(model),
        iterate_(iterate),
        workspace_(workspace),
        kind_(kind),
        reach_(model, workspace),
        scratch_(workspace),
        first_(units.first_()),
        unit_(units.current_()),
        sided_rate_(scratch_.vector()) {}

  // A variable whose neighbours are all 0 too must wait for their units, so there may be a pass for
  // each, beside the first and the two that widen the evidence.
  GRADPROJ_INLINE Mask<Lane> run(Mask<Lane> lanes) {
    constexpr int kSparePasses = 3;
    return run(lanes, model_.n() + kSparePasses);
  }

  // Returns the lanes in which some variable is left without a unit.
  GRADPROJ_INLINE Mask<Lane> run(Mask<Lane> lanes, int passes) {
    for (int j = 0; j < model_.n(); ++j)
      reach_.size[j] = kind_ == Fit::leftovers ? first_[j] : max(abs(model_.value()[j]), first_[j]);
    const Mask<Lane> boxed =
        model_.problem.quadratic ? take_boxes(lanes && units_.unfitted_()) : no_lanes<Lane>();
    const Mask<Lane> unknown = spread_units(lanes && !boxed, passes);
    units_.unfitted_.clear(lanes);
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
  // The same for a variable whose steps do not depend on its unit, since its model is exact, and
  // for the barrier steps, which cross the whole box.
  static constexpr double kWideBox = 1e3;
  // A variable's curvature tells of its size once it adds this share to its slopes.
  static constexpr double kTellingCurvature = 0.01;

  // The least rate of each variable by any row, which is worked out if some variable needs it.
  struct GentlestRates {
    Vec<Lane> rates;
    bool known = false;
  };

  GRADPROJ_INLINE Mask<Lane> spread_units(Mask<Lane> lanes, int passes) {
    const int n = model_.n();
    Mask<Lane> by_slack = no_lanes<Lane>();
    Mask<Lane> unknown = no_lanes<Lane>();
    for (int pass = 0; pass < passes && any(lanes); ++pass) {
      fill(reach_.rate, 0, n);
      fill(sided_rate_, 0, n);
      reach_.for_each_row_rate(by_slack, [&](int j, Lane rate, Mask<Lane> sided) {
        reach_.rate[j] = max(rate, reach_.rate[j]);
        sided_rate_[j] = max(keep(sided, rate), sided_rate_[j]);
      });
      reach_.add_objective(lanes, /*coupled=*/pass > 0);
      Scratch<Lane> scratch(workspace_);
      GentlestRates gentlest{scratch.vector()};
      Mask<Lane> learnt = no_lanes<Lane>();
      unknown = unknown && !lanes;
      for (int j = 0; j < n; ++j) {
        const Mask<Lane> sizeless = lanes && reach_.size[j] == 0.0 && model_.is_inequality(j);
        const Mask<Lane> open = pass == 0 && kind_ != Fit::leftovers ? lanes : sizeless;
        if (any(open)) choose_unit(j, open, by_slack, gentlest);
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

  // Instances of a quadratic program share factors if they share scales, as boxes let them. Returns
  // the lanes in which every variable has one that suits the objective.
  GRADPROJ_INLINE Mask<Lane> take_boxes(Mask<Lane> lanes) {
    const int n = model_.n();
    const auto width = [&](int j) { return model_.upper()[j] - model_.lower()[j]; };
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

  GRADPROJ_INLINE void choose_unit(int j, Mask<Lane> lanes, Mask<Lane> by_slack,
                                   GentlestRates& gentlest) {
    const Problem& problem = model_.problem;
    const Lane lower = model_.lower()[j];
    const Lane upper = model_.upper()[j];
    const Lane size = reach_.size[j];
    Lane rate = reach_.rate[j];
    Lane box = problem.quadratic || problem.crash == Crash::barrier ? kWideBox : kNarrowBox;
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
      if (any(linear) && !problem.quadratic) {
        if (!gentlest.known) reach_.gentlest_row_rates(by_slack, gentlest.rates);
        gentlest.known = true;
        set_if(linear, rate, clamp(gentlest.rates[j], rate / kMostLift, rate));
      }
      unfelt = unfelt && size * rate < kUnfelt && rate > kTiny;
    }
    const Lane reach = keep(rate > kTiny, 1.0 / rate);
    Lane unit = select(unfelt, reach, first_[j]);

    const Mask<Lane> fresh = lanes && (first_[j] == 0.0 || units_.unfitted_());
    if (any(fresh)) {
      // A fit's parameters are best moved in proportion to themselves.
      const double lift = problem.sum_of_squares ? 1 : kMostLift;
      const Mask<Lane> by_rows = sided_rate_[j] > 0.0 && reach_.curvature[j] == 0.0;
      set_if(fresh && !unfelt, unit,
             clamp(kReaches * select(by_rows, 1.0 / sided_rate_[j], reach), size, lift * size));
      set_if(fresh && upper > lower && upper - lower <= box * unit, unit, upper - lower);
      // On a bound that keeps it from 0, a start is as small as its variable gets.
      const Mask<Lane> at_least = size > 0.0 && size <= max(lower, -upper);
      set_if(fresh && !unfelt && at_least && !problem.quadratic, unit, size);
      set_if(fresh && (!unfelt || first_[j] == 0.0), first_[j], unit);
    }
    // A fixed variable at 0 must not lend its rows a size.
    set_if(lanes, unit_[j], max(keep(upper > lower, unit), Lane(kLeastUnit)));
  }

  // A variable may also go unfelt because the model has lost interest in it, as in x y when y is 0.
  // Its own curvature then shows that it is large enough.
  GRADPROJ_INLINE Mask<Lane> may_be_too_small(int j) const {
    const Lane own = model_.objective_weight() * model_.gradient()[j];
    const Lane slopes = abs(own) + abs(own - iterate_.residual()[j]);
    return reach_.curvature[j] * reach_.size[j] <= kTellingCurvature * slopes || first_[j] == 0.0;
  }

  Units<Lane>& units_;
  const Evaluation<Lane>& model_;
  const Iterate<Lane>& iterate_;
  const Workspace<Lane>& workspace_;
  Fit kind_;
  Reach<Lane> reach_;
  Scratch<Lane> scratch_;
  Vec<Lane> first_;
  Vec<Lane> unit_;
  // By the rows with no side of 0. One such as x y >= 0 finds any size fitting, so cannot lift one.
  Vec<Lane> sided_rate_;
};

template <class Lane>
GRADPROJ_STAGE Mask<Lane> run_unit_fit(Point<Lane>& at, Mask<Lane> lanes, Fit kind) {
  return UnitFit<Lane>(at.units, at.model, at.iterate, at.workspace, kind).run(lanes);
}

// Derivatives that vanish at the start, as those of x y z do at 0, may not a little way from it. A
// variable of which the model still says nothing gets the unit 1.
template <class Lane>
GRADPROJ_STAGE void fit_leftover_units(Point<Lane>& at, Mask<Lane> lanes) {
  // Shares of each unit that is known. They differ, so that no symmetry survives.
  constexpr double kMove = 0.3;
  constexpr double kScatter = 0.1;
  Evaluation<Lane>& model = at.model;
  const Vec<Lane> x = model.trial_point();
  const ConstVec<Lane> first = at.units.first();
  if (!at.problem.quadratic && at.problem.scaled) {
    for (int j = 0; j < at.n(); ++j) {
      const Lane move = first[j] * (kMove + kScatter * scatter(j, Lane(1)));
      const Lane to = select(x[j] + move <= model.upper()[j], x[j] + move, x[j] - move);
      set_if(lanes, x[j], max(to, model.lower()[j]));
    }
    evaluate_again(model, at.instance.occupied());
    run_unit_fit(at, lanes, Fit::leftovers);
    copy_if(lanes, x, at.iterate.point(), at.n());
    evaluate_again(model, at.instance.occupied());
  }
  for (int j = 0; j < at.n(); ++j) {
    const Mask<Lane> unknown = lanes && !(first[j] > 0.0) && model.is_inequality(j);
    at.units.set_first(unknown, j, 1);
    at.units.set_current(unknown, j, 1);
  }
}

// The trial point must be the current one. It is evaluated elsewhere on the way, and then put back.
template <class Lane>
GRADPROJ_INLINE void fit_units(Point<Lane>& at, Mask<Lane> lanes) {
  const Mask<Lane> unknown = run_unit_fit(at, lanes, Fit::first);
  if (any(unknown)) fit_leftover_units(at, unknown);
}

}  // namespace gradproj::kernels
