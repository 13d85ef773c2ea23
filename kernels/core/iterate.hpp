#pragma once

#include "kernels/core/constraint_size.hpp"

namespace gradproj::kernels {

// A change of f within this many of its rounding errors could be nothing but those.
inline constexpr double kRoundingsInAChange = 4;

// The current point, and how far it is from meeting the KKT conditions. Each residual is measured
// twice: plainly, as it is reported, and relative to the terms that it is the sum of, which has no
// units and decides. The measures are taken while the trial point is the current one.
template <class Lane>
class Iterate {
 public:
  GRADPROJ_INLINE explicit Iterate(RowAllocator<Lane>& rows)
      : objective_(rows),
        first_objective_(rows),
        violation_(rows),
        relative_violation_(rows),
        loose_violation_(rows),
        stationarity_(rows),
        relative_stationarity_(rows),
        residual_size_(rows),
        objective_unit_(rows),
        rounding_(rows),
        point_(rows, rows.n),
        residual_(rows, rows.n),
        dual_(rows, rows.n + rows.m) {}

  GRADPROJ_INLINE void begin_attempt(Mask<Lane> lanes, const Evaluation<Lane>& model) {
    copy_if(lanes, point_(), model.value(), model.n());
    objective_.set(lanes, kNaN);
    violation_.set(lanes, kNaN);
    stationarity_.set(lanes, kNaN);
    relative_violation_.set(lanes, 0);
    loose_violation_.set(lanes, 0);
    relative_stationarity_.set(lanes, 0);
    residual_size_.set(lanes, 0);
    objective_unit_.set(lanes, 0);
    rounding_.set(lanes, 0);
  }

  GRADPROJ_INLINE void move_to_trial_point(Mask<Lane> lanes, const Evaluation<Lane>& model) {
    copy_if(lanes, point_(), model.value(), model.n());
    objective_.set(lanes, model.objective());
  }
  GRADPROJ_INLINE void note_start(Mask<Lane> lanes) { first_objective_.set(lanes, objective_()); }

  GRADPROJ_INLINE ConstVec<Lane> point() const { return point_(); }
  GRADPROJ_INLINE Lane objective() const { return objective_(); }
  GRADPROJ_INLINE Lane first_objective() const { return first_objective_(); }  // of this attempt
  GRADPROJ_INLINE Lane objective_unit() const {
    return objective_unit_();
  }  // the change of f that counts as 1

  GRADPROJ_INLINE Lane violation() const { return violation_(); }
  GRADPROJ_INLINE Lane relative_violation() const { return relative_violation_(); }
  GRADPROJ_INLINE Lane loose_violation() const {
    return loose_violation_();
  }  // by loose_constraint_size()
  GRADPROJ_INLINE Lane stationarity() const { return stationarity_(); }
  GRADPROJ_INLINE Lane relative_stationarity() const { return relative_stationarity_(); }
  GRADPROJ_INLINE Lane kkt_error() const {
    return max(relative_violation_(), relative_stationarity_());
  }

  // The multipliers that the KKT check accepted, g - sum y a with those, and its scaled size.
  GRADPROJ_INLINE ConstVec<Lane> dual() const { return dual_(); }
  GRADPROJ_INLINE ConstVec<Lane> residual() const { return residual_(); }
  GRADPROJ_INLINE Lane residual_size() const { return residual_size_(); }

  // The rounding error of the Lagrangian, where that has been measured, and else 0.
  GRADPROJ_INLINE Lane rounding() const { return rounding_(); }
  GRADPROJ_INLINE void forget_rounding(Mask<Lane> lanes) { rounding_.set(lanes, 0); }

  // The bounds hold at every trial point, so only the rows can be violated. The scaling is told of
  // their norms.
  GRADPROJ_INLINE void measure_violation(Mask<Lane> lanes, const Evaluation<Lane>& model,
                                         Scaling<Lane>& scaling) {
    const int n = model.n();
    const ConstVec<Lane> value = model.value();
    const ConstVec<Lane> lower = model.lower();
    const ConstVec<Lane> upper = model.upper();

    const double largest_share = 2 * max(kShareOfTerms, kSumRounding / model.problem.tolerance);
    Lane worst = 0;
    Lane worst_relative = 0;
    Lane loose = 0;
    for (int i = 0, k = n; i < model.m(); ++i, ++k) {
      scaling.note_norm(lanes, i);
      const Lane violation = excess(value[k], lower[k], upper[k]);
      const Mask<Lane> violated = lanes && violation > 0.0;
      if (!any(violated)) continue;
      const Lane side = abs(select(value[k] < lower[k], lower[k], upper[k]));
      worst = max(worst, keep(violated, violation / max(side, Lane(1))));
      Lane relative = keep(violated, violation / side);
      Lane loosely = relative;
      // Nothing else can outweigh a side that is this large.
      if (any(violated && side < largest_share * scaling.largest_norm()[i] + kTiny)) {
        const Lane size = row_size(model, scaling, i, side);
        relative = keep(violated, violation / size);
        loosely =
            keep(violated, violation / max(size, loose_constraint_size(model, scaling, k, side)));
      }
      worst_relative = max(worst_relative, relative);
      loose = max(loose, loosely);
    }
    violation_.set(lanes, worst);
    loose_violation_.set(lanes, loose);
    relative_violation_.set(lanes, worst_relative);
  }

  // Takes the trial point's row multipliers where their sign and slack allow, and gives each bound
  // the part of the remaining gradient that it can carry. Entry j of what is left is judged against
  //
  //   |g_j| + |sum y a_j| + sum_k |H_jk| scale_k,
  //
  // so a steep variable is no excuse for another. Without `curved` the Hessian is not known, and
  // the steepest slope so far stands in for it.
  GRADPROJ_STAGE void measure_stationarity(Mask<Lane> lanes, const Evaluation<Lane>& model,
                                           const Scaling<Lane>& scaling, bool curved) {
    // Terms y a that add up to more than this many gradients mostly cancel each other.
    constexpr double kCancellingTerms = 1e4;
    // Where f and x are both 0, these shares of the derivatives are what rounding leaves of f at
    // the default tolerance.
    constexpr double kShareOfSlope = 1e-6;
    constexpr double kShareOfCurvature = 1e-15;
    const Problem& problem = model.problem;
    const int n = model.n();
    const Vec<Lane> dual = dual_();
    const Vec<Lane> residual = residual_();
    const ConstVec<Lane> g = model.gradient();

    Lane complementarity = 0;
    Lane row_terms = 0;
    Mask<Lane> refused = no_lanes<Lane>();
    for (int k = n; k < n + model.m(); ++k) {
      const Lane y = model.multiplier()[k];
      if (!any(lanes && y != 0.0)) {
        set_if(lanes, dual[k], Lane(0));
        continue;
      }
      const Lane slack = slack_for_multiplier(model, scaling, k, y);
      const Mask<Lane> near = is_finite(slack);
      set_if(lanes, dual[k], keep(near, y));
      complementarity += keep(near, abs(y) * slack);
      row_terms = mul_add(abs(y), scaling.norm()[k], row_terms);
      refused = refused || (!near && y != 0.0);
    }
    lagrangian_gradient(model, lanes, dual, residual);

    // The multipliers have weighed the rows' curvature in the Hessian. That is no guide if one has
    // been refused, or if they are so large that their terms mostly cancel each other.
    const Mask<Lane> sound = !refused && row_terms <= kCancellingTerms * scaling.gradient_size();
    const Mask<Lane> trusted = (sound || problem.linear_rows) && curved;
    const Lane curvature = keep(trusted && is_finite(scaling.curvature()), scaling.curvature());
    const Lane objective = abs(objective_());
    const Lane floor = curved ? kSumRounding / problem.tolerance *
                                        (scaling.gradient_size() + curvature + objective) +
                                    kTiny
                              : scaling.objective_range() + kTiny;
    Lane largest_gradient = 0;
    Lane largest_residual = 0;
    Lane scaled_residual = 0;
    Lane held_slope = 0;  // what f would gain if the variables could move against the constraints
    Lane error = 0;
    Lane total = 0;
    for (int j = 0; j < n; ++j) {
      const Lane r = residual[j];
      const Lane scale = scaling.scale()[j];
      const Lane slack = slack_for_multiplier(model, scaling, j, r);
      const Mask<Lane> near = is_finite(slack);
      const Lane left = keep(!near, r);
      set_if(lanes, dual[j], keep(near, r));
      set_if(lanes, residual[j], left);
      complementarity += keep(near, abs(r) * slack);
      total += r;

      const Lane slope = abs(g[j]);
      const Lane held = abs(g[j] - left);
      const Lane scaled = abs(left) * scale;
      const Lane terms = keep(trusted, scaling.curvature_sums()[j]) + (slope + held);
      largest_gradient = max(largest_gradient, slope);
      largest_residual = max(largest_residual, abs(left));
      scaled_residual = max(scaled_residual, scaled);
      held_slope = mul_add(held, abs(model.value()[j]), held_slope);
      error = max(error, scaled / mul_add(terms, scale, floor));
    }
    // max() may drop a NaN, so the sum is what shows one.
    const Mask<Lane> finite = is_finite(total + complementarity);

    const Lane unit = abs(objective_()) + held_slope +
                      kShareOfSlope * max(scaling.gradient_size(), keep(sound, row_terms)) +
                      kShareOfCurvature * curvature + kTiny;
    const Lane plain = max(largest_residual / max(largest_gradient, Lane(1)),
                           complementarity / max(abs(objective_()), Lane(1)));
    const Lane relative = max(error, complementarity / (curved ? unit : unit + floor));
    objective_unit_.set(lanes, unit);
    residual_size_.set(lanes, scaled_residual);
    stationarity_.set(lanes, select(finite, plain, Lane(kInfinity)));
    relative_stationarity_.set(lanes, select(finite, relative, Lane(kInfinity)));
  }

  GRADPROJ_STAGE void measure_rounding(Mask<Lane> lanes, const Evaluation<Lane>& model,
                                       const Scaling<Lane>& scaling) {
    const int n = model.n();
    Lane terms = objective_unit_();
    if (has_segment(model.problem, Segment::rounding)) {
      const Lane by_graph = model.ask(Segment::rounding)[0];
      terms += finite_or_zero(by_graph) + kEpsilon * finite_or_zero(scaling.curvature());
    } else {
      for (int j = 0; j < n; ++j) terms += scaling.curvature_sums()[j] * abs(model.value()[j]);
    }
    for (int k = n; k < n + model.m(); ++k)
      terms += abs(dual_[k]) * (scaling.norm()[k] + abs(model.value()[k]));
    rounding_.set(lanes, kEpsilon * terms);
  }

 private:
  Cell<Lane> objective_;
  Cell<Lane> first_objective_;
  Cell<Lane> violation_;
  Cell<Lane> relative_violation_;
  Cell<Lane> loose_violation_;
  Cell<Lane> stationarity_;
  Cell<Lane> relative_stationarity_;
  Cell<Lane> residual_size_;
  Cell<Lane> objective_unit_;
  Cell<Lane> rounding_;
  Array<Lane> point_;
  Array<Lane> residual_;
  Array<Lane> dual_;
};

}  // namespace gradproj::kernels
