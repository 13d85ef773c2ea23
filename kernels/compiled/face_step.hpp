// A Newton step projected on a face. The face is chosen afresh at each point, by the rule of the
// primal-dual active-set method (Hintermüller, Ito and Kunisch 2002): a side is held if its
// multiplier outweighs its slack. Rows are held by the method of multipliers, and a variable whose
// bound is held is put exactly on it.
#pragma once

#include "kernels/compiled/condensed_system.hpp"

namespace gradproj::kernels {

template <class Lane>
class FaceStep {
 public:
  // `penalty` is that of the rows, over the objective's range.
  GRADPROJ_INLINE FaceStep(PathState<Lane>& s, Lane penalty)
      : s_(s),
        n_(s.n()),
        count_(s.n() + s.m()),
        scratch_(s.workspace),
        side_(scratch_.array(count_)),
        target_(scratch_.array(count_)),
        weight_(scratch_.array(count_)),
        multiplier_(scratch_.array(count_)),
        system_(s),
        range_(axial_range(s)),
        penalty_(penalty) {}

  GRADPROJ_INLINE void hold_by_multipliers() {
    // A multiplier outweighs a slack if it would close it against the gradient over a whole norm
    // and, at a bound, against so many times the variable's own curvature.
    constexpr double kCurvatures = 5;
    const Evaluation<Lane>& model = s_.model;
    lagrangian_gradient(model, all_lanes<Lane>(), model.multiplier(), multiplier_);
    for (int k = 0; k < count_; ++k) {
      if (k >= n_) multiplier_[k] = model.multiplier()[k];
      Lane stiffness = objective_slope(s_) * inverse_square_norm(k);
      if (k < n_)
        stiffness = mul_add(Lane(kCurvatures), abs(hessian_diagonal(model, k)), stiffness);
      hold(k, [&](PathSide side) {
        const Lane resistance = side.oriented(stiffness * side.distance(model));
        return side.is_lower ? multiplier_[k] > resistance : multiplier_[k] < resistance;
      });
    }
  }

  // Makes a matrix that is only semidefinite definite, and leaves one that is not as it is. So each
  // variable gets a share of its own curvature, or next to nothing if it is in no term at all.
  GRADPROJ_INLINE void allow_flat_directions(Mask<Lane> lanes) {
    constexpr double kShareOfCurvature = 1e-8;
    constexpr double kShareOfRange = 1e-20;
    for (int j = 0; j < n_; ++j) {
      Lane& diagonal = system_.diagonal(j);
      diagonal =
          mul_add(keep(lanes, Lane(kShareOfCurvature)), hessian_diagonal(s_.model, j), diagonal);
      diagonal = mul_add(keep(lanes && diagonal == 0.0, kShareOfRange * range_),
                         inverse_square_norm(j), diagonal);
    }
  }

  // Returns the step's size.
  GRADPROJ_INLINE Lane solve() {
    constexpr double kBadPivot = 0.003;  // of the range: what one is raised to
    step_ = system_.solve(kBadPivot * range_);
    size_ = s_.scaling.size_of(step_.direction);
    return size_;
  }

  // Of the face, beside the range.
  GRADPROJ_INLINE Lane least_curvature() const { return 1.0 / (step_.inverse_trace * range_); }

  // Describes the step as the stages would, for their test of the point that it leads to.
  GRADPROJ_INLINE void take(Mask<Lane> lanes, Lane length) {
    const Vec<Lane> point = s_.handover.point();
    for (int k = 0; k < count_; ++k) {
      if (k >= n_) set_if(lanes, s_.step.last_multiplier[k], point[k]);
      set_if(lanes, point[k], k < n_ ? next_variable(k, length) : next_multiplier(k, length));
      set_if(lanes, s_.qp.side[k], side_[k]);
    }
    s_.step.previous_size.set(lanes, s_.step.size());
    s_.step.size.set(lanes, size_);
    s_.step.merit.set(lanes, s_.model.objective());
    s_.qp.modified.set(lanes, step_.modified);
    s_.qp.inverse_trace.set(lanes, step_.inverse_trace);
  }

 private:
  GRADPROJ_INLINE Lane inverse_square_norm(int k) const {
    return square(1.0 / s_.scaling.norm()[k]);
  }
  GRADPROJ_INLINE Lane miss(int k) const { return target_[k] - s_.model.value()[k]; }

  template <class Holds>
  GRADPROJ_INLINE void hold(int k, Holds holds) {
    constexpr double kBoundPenalty = 1e40;  // which leaves nothing of the variable's other terms
    const SidePattern& sides = s_.problem.sides;
    Mask<Lane> held = no_lanes<Lane>() || sides.is_equality(k);
    side_[k] = keep(held, Lane(1));
    target_[k] = sides.has_lower(k) || sides.is_equality(k) ? s_.model.lower()[k]
                 : sides.has_upper(k)                       ? s_.model.upper()[k]
                                                            : Lane(0);
    for_each_side(s_.problem, k, [&](PathSide side) {
      const Mask<Lane> now = holds(side);
      set_if(now, side_[k], side.oriented(Lane(1)));
      set_if(now, target_[k], side.bound(s_.model));
      held = held || now;
    });
    weight_[k] =
        keep(held, (k < n_ ? Lane(kBoundPenalty) : penalty_) * range_ * inverse_square_norm(k));
    multiplier_[k] = k < n_ ? Lane(0) : keep(held, multiplier_[k]);
    system_.add_constraint(k, weight_[k], mul_add(weight_[k], miss(k), multiplier_[k]));
  }

  // A bound that is not held is only neared, since it may be the edge of the model's domain. But a
  // step that all but ends on it has found it weakly active.
  GRADPROJ_INLINE Lane next_variable(int j, Lane length) const {
    // Of the distance.
    constexpr double kMargin = 0.03;
    constexpr double kOnIt = 1e-3;
    const Evaluation<Lane>& model = s_.model;
    Lane next = mul_add(length, step_.direction[j], model.value()[j]);
    for_each_side(s_.problem, j, [&](PathSide side) {
      const Lane distance = abs(side.distance(model));
      const Mask<Lane> on_it = abs(side.distance(model, next)) <= kOnIt * distance;
      next = select(on_it, side.bound(model), side.keep_inside(model, next, kMargin * distance));
    });
    return select(side_[j] != 0.0, target_[j], next);
  }

  GRADPROJ_INLINE Lane next_multiplier(int k, Lane length) const {
    const Lane left = miss(k) - row_dot(s_.model, k - n_, step_.direction);
    const Lane next = mul_add(min(length, Lane(1)) * weight_[k], left, multiplier_[k]);
    // One that is rounding would outweigh a gradient that is 0.
    const Lane inward = s_.problem.sides.is_equality(k) ? abs(next) : next * side_[k];
    return keep(inward * s_.scaling.norm()[k] > kEpsilon * range_, next);
  }

  PathState<Lane>& s_;
  int n_;
  int count_;
  Scratch<Lane> scratch_;
  // Of each constraint.
  Vec<Lane> side_;  // as Subproblem::side
  Vec<Lane> target_;
  Vec<Lane> weight_;
  Vec<Lane> multiplier_;
  CondensedSystem<Lane> system_;
  Lane range_;
  Lane penalty_;
  NewtonStep<Lane> step_{};
  Lane size_ = 0;
};

}  // namespace gradproj::kernels
