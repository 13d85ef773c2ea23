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
  // At a start there are no multipliers yet. The sides that are close are then held, and a shift
  // stands in for the rows' curvature.
  GRADPROJ_INLINE FaceStep(PathState<Lane>& s, bool at_start)
      : s_(s),
        n_(s.n()),
        count_(s.n() + s.m()),
        scratch_(s.workspace),
        side_(scratch_.array(count_)),
        target_(scratch_.array(count_)),
        weight_(scratch_.array(count_)),
        kept_(scratch_.array(count_)),
        range_(axial_range(s)),
        shift_(0) {
    constexpr double kFaceLeastPivot = 0.01;
    constexpr double kStartShift = 1;
    if (at_start) shift_ = kStartShift * s.scaling.gradient_size();
    const Vec<Lane> residual = scratch_.vector();
    lagrangian_gradient(s.model, all_lanes<Lane>(), s.model.multiplier(), residual);
    CondensedSystem<Lane> system(s);
    for (int k = 0; k < count_; ++k) {
      if (k < n_) system.add_shift(k, shift_);
      hold(system, k, k < n_ ? residual[k] : s.model.multiplier()[k], at_start);
    }
    solution_ = system.solve(kFaceLeastPivot * range_, residual);
    size_ = s.scaling.size_of(solution_.direction);
  }

  GRADPROJ_INLINE Lane size() const { return size_; }

  GRADPROJ_INLINE Lane infeasibility() const {
    Lane largest = 0;
    for (int k = n_; k < count_; ++k)
      largest = max(keep(side_[k] != 0.0, abs(target_[k] - s_.model.value()[k]) / s_.scaling.norm()[k]), largest);
    return largest;
  }

  GRADPROJ_INLINE void take(Mask<Lane> lanes) {
    constexpr double kFaceLongestStep = 0.5;
    constexpr double kFaceMargin = 0.1;
    const Evaluation<Lane>& model = s_.model;
    const ConstVec<Lane> d = solution_.direction;
    const Vec<Lane> point = s_.handover.point();
    const Lane alpha = kFaceLongestStep / max(size_, Lane(kFaceLongestStep));
    for (int k = 0; k < count_; ++k) {
      Lane next = 0;
      if (k < n_) {
        next = mul_add(alpha, d[k], point[k]);
        for_each_side(s_.problem, k, [&](PathSide side) {
          const Lane limit = mul_add(side.oriented(Lane(kFaceMargin)), max(side.distance(model, point[k]), Lane(0)), side.bound(model));
          next = side.is_lower ? max(next, limit) : min(next, limit);
        });
        // Adding zero turns -0 into 0.
        next = select(side_[k] != 0.0, target_[k], next) + 0.0;
      } else {
        const Lane miss = target_[k] - model.value()[k] - row_dot(model, k - n_, d);
        next = mul_add(alpha * weight_[k], miss, kept_[k]);
        if (!s_.problem.sides.is_equality(k)) next = keep(next * side_[k] > 0.0, next);
        set_if(lanes, s_.step.last_multiplier[k], point[k]);
      }
      set_if(lanes, point[k], next);
      set_if(lanes, s_.qp.side[k], side_[k]);
    }
    s_.step.previous_size.set(lanes, s_.step.size());
    s_.step.size.set(lanes, size_);
    s_.qp.modified.set(lanes, solution_.modified);
    s_.qp.inverse_trace.set(lanes, solution_.inverse_trace);
    s_.handover.set_steps(lanes, s_.handover.steps() + 1.0);
  }

 private:
  GRADPROJ_INLINE void hold(CondensedSystem<Lane>& system, int k, Lane y, bool at_start) {
    constexpr double kRowWeight = 1e7;
    constexpr double kBoundWeight = 1e18;
    constexpr double kClose = 0.03;
    constexpr double kRowStiffness = 1;
    constexpr double kBoundStiffness = 1;
    constexpr double kBoundCurvature = 2;
    const Evaluation<Lane>& model = s_.model;
    const Lane value = model.value()[k];
    const Lane norm = s_.scaling.norm()[k];
    const Lane inverse_square = k < n_ ? square(s_.scaling.inverse_scale()[k]) : 1.0 / square(norm);
    Lane stiffness = (k < n_ ? kBoundStiffness : kRowStiffness) * s_.scaling.gradient_size() * inverse_square;
    if (k < n_) stiffness += kBoundCurvature * abs(hessian_diagonal(model, k));
    Mask<Lane> held = no_lanes<Lane>() || s_.problem.sides.is_equality(k);
    side_[k] = keep(held, Lane(1));
    target_[k] = s_.problem.sides.has_upper(k) ? model.upper()[k] : finite_or_zero(model.lower()[k]);
    if (s_.problem.sides.has_lower(k) || s_.problem.sides.is_equality(k)) target_[k] = model.lower()[k];
    for_each_side(s_.problem, k, [&](PathSide side) {
      const Lane distance = side.distance(model, value);
      const Mask<Lane> holds = at_start ? distance <= kClose * norm : side.oriented(y) > stiffness * distance;
      set_if(holds, side_[k], side.oriented(Lane(1)));
      set_if(holds, target_[k], side.bound(model));
      held = held || holds;
    });
    weight_[k] = keep(held, (k < n_ ? kBoundWeight : kRowWeight) * range_ * inverse_square);
    kept_[k] = k < n_ ? Lane(0) : keep(held, y);
    system.add_constraint(k, weight_[k], mul_add(weight_[k], target_[k] - value, kept_[k]));
  }

  PathState<Lane>& s_;
  int n_;
  int count_;
  Scratch<Lane> scratch_;
  Vec<Lane> side_;
  Vec<Lane> target_;
  Vec<Lane> weight_;
  Vec<Lane> kept_;
  Lane range_;
  Lane shift_;
  typename CondensedSystem<Lane>::Solution solution_{};
  Lane size_ = 0;
};

// The stages go on from a point that the barrier steps have led to. A warm start is as good.
template <class Lane>
GRADPROJ_INLINE void hand_over_point(PathState<Lane>& s, Mask<Lane> lanes) {
  s.handover.set_course(lanes, Course::near);
  s.handover.set_course(lanes && is_on_try(s, Try::warm), Course::abandoned);
}

struct ProjectedRound {
  static constexpr Course kCourse = Course::projecting;
  static constexpr Course kNext[] = {Course::opening, Course::projecting, Course::judging, Course::near, Course::abandoned};

  template <class Lane>
  GRADPROJ_STAGE static void run(PathState<Lane>& s, Mask<Lane> lanes) {
    constexpr double kJudge = 0.3;
    constexpr double kMostSetbacks = 4;
    constexpr double kShrinking = 0.9;
    constexpr double kFaceTooLong = 1;
    constexpr double kWarmTooLong = 1;
    evaluate_on_path(s, lanes, false);
    const Lane curvature = s.scaling.measure(lanes, s.model, s.units, true).hessian;
    if (s.problem.traced) measure_on_path(s, lanes, curvature);
    FaceStep<Lane> step(s, false);
    const Lane size = step.size();
    s.path.setbacks.set(lanes, s.path.setbacks() + keep(!(size < kShrinking * s.step.size()), Lane(1)));
    step.take(lanes);

    const Mask<Lane> lost = !(size <= select(is_on_try(s, Try::warm), Lane(kWarmTooLong), Lane(kFaceTooLong)) && s.handover.steps() < kMostCompiledSteps &&
                      s.path.setbacks() < kMostSetbacks);
    s.handover.set_course(lanes, Course::projecting);
    const Mask<Lane> done = square(size) <= kJudge * s.problem.tolerance;
    try_another_way(s, lanes && lost && !done);
    s.handover.set_course(lanes && done, Course::judging);
    s.step.merit.set(lanes, s.model.objective());
  }
};

}  // namespace gradproj::kernels
