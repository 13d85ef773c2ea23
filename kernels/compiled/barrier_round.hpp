// A primal-dual barrier step with no line search (Vanderbei and Shanno 1999; Nocedal and Wright,
// chapter 19). Each finite side has a slack s and a multiplier z, and adds
//
//   weight = z / s,   pull = mu / s + (z / s) (s - distance)
//
// to the condensed system. An equality is held by the method of multipliers (Hestenes 1969).
#pragma once

#include "kernels/compiled/condensed_system.hpp"

namespace gradproj::kernels {


struct BarrierRound {
  static constexpr Course kCourse = Course::barrier;
  static constexpr Course kNext[] = {Course::opening, Course::barrier, Course::projecting, Course::abandoned};

  // From the start, which has been evaluated: moves inside the bounds, and gives each side a slack
  // that is not small and a multiplier to match.
  template <class Lane>
  GRADPROJ_INLINE static void begin(PathState<Lane>& s, Mask<Lane> lanes) {
    constexpr double kPush = 0.2;        // of the variable's scale
    constexpr double kLeastSlack = 0.1;  // of the row's norm
    constexpr double kFirstMu = 0.3;     // of the gradient
    constexpr double kFirstCentring = 0.3;
    constexpr double kFirstShift = 0.1;
    constexpr double kFirstFlat = 0.03;
    constexpr double kFirstRadius = 0.5;
    const Problem& problem = s.problem;
    const Lane mu = kFirstMu * max(s.scaling.gradient_size(), kFirstFlat * axial_range(s));
    for (int k = 0; k < s.n() + s.m(); ++k) {
      const Lane norm = s.scaling.norm()[k];
      Lane value = s.model.value()[k];
      for_each_side(problem, k, [&](PathSide side) {
        if (k >= s.n()) return;
        const Lane inside = side.bound(s.model) + side.oriented(kPush * norm);
        value = side.is_lower ? max(value, inside) : min(value, inside);
      });
      Lane y = 0;
      for_each_side(problem, k, [&](PathSide side) {
        const Lane slack = max(abs(side.distance(s.model, value)), kLeastSlack * norm);
        const Lane dual = mu / slack;
        set_if(lanes, s.path.slack[side.index()], slack);
        set_if(lanes, s.path.dual[side.index()], dual);
        y += side.oriented(dual);
      });
      set_if(lanes, s.handover.point()[k], k < s.n() ? value : y);
    }
    s.path.centring.set(lanes, kFirstCentring);
    s.path.spare.set(lanes, kFirstRadius);
    s.path.shift.set(lanes, kFirstShift * mu);
    s.handover.set_course(lanes, Course::barrier);
  }

  template <class Lane>
  GRADPROJ_STAGE static void run(PathState<Lane>& s, Mask<Lane> lanes) {
    constexpr double kGaussNewton = 1;
    evaluate_on_path(s, lanes, kGaussNewton > 0);
    const Lane curvature = s.scaling.measure(lanes, s.model, s.units, true).hessian;
    if (s.problem.traced) measure_on_path(s, lanes, curvature);
    Iteration<Lane> iteration(s, lanes);
    iteration.step();
  }

 private:
  template <class Lane>
  class Iteration {
   public:
    GRADPROJ_INLINE Iteration(PathState<Lane>& s, Mask<Lane> lanes)
        : s_(s),
          problem_(s.problem),
          lanes_(lanes),
          n_(s.n()),
          count_(s.n() + s.m()),
          scratch_(s.workspace),
          slack_(scratch_.array(2 * count_)),
          first_(scratch_.array(2 * count_)),
          second_(scratch_.array(2 * count_)),
          range_(axial_range(s)) {}

    GRADPROJ_INLINE void step() {
      constexpr double kLeastPivot = 50;
      constexpr double kLeastPivotOfGradient = 0.01;
      constexpr double kFlat = 1e-3;
      unit_ = max(s_.scaling.gradient_size(), kFlat * range_);
      measure_gap();
      CondensedSystem<Lane> system(s_);
      for (int k = 0; k < count_; ++k) add_constraint(system, k);
      const auto solution = system.solve(
          mul_add(Lane(kLeastPivot), gap_, kLeastPivotOfGradient * unit_), scratch_.vector());
      choose_lengths(solution.direction);
      move(solution.direction, solution.modified);
      adapt(solution);
    }

   private:
    GRADPROJ_INLINE void measure_gap() {
      constexpr double kTinyGap = 1e-5;
      const double kLeastMu = 0.3 * kTinyGap;
      int sides = 0;
      for (int k = 0; k < count_; ++k) {
        for_each_side(problem_, k, [&](PathSide side) {
          const int at = side.index();
          const Lane distance = side.distance(s_.model, s_.model.value()[k]);
          slack_[at] = k < n_ ? distance : max(s_.path.slack[at], distance);
          const Lane product = slack_[at] * s_.path.dual[at];
          first_[at] = 1.0 / product;
          second_[at] = first_[at] * s_.path.dual[at];
          gap_ += product;
          ++sides;
        });
      }
      if (sides > 0) gap_ = gap_ * (1.0 / sides);
      constexpr double kMuByViolation = 1e-3;
      for (int k = n_; k < count_; ++k) {
        const Lane inverse = 1.0 / s_.scaling.norm()[k];
        if (problem_.sides.is_equality(k)) violation_ = max(abs(s_.model.value()[k] - s_.model.lower()[k]) * inverse, violation_);
        for_each_side(problem_, k, [&](PathSide side) {
          violation_ = max(side.distance(s_.model, s_.model.value()[k]) * -inverse, violation_);
        });
      }
      mu_ = max(s_.path.centring() * gap_, mul_add(Lane(kMuByViolation), min(violation_, Lane(1)), Lane(kLeastMu)) * unit_);
    }

    GRADPROJ_INLINE void add_constraint(CondensedSystem<Lane>& system, int k) {
      constexpr double kEqualityWeight = 1e4;
      const Lane value = s_.model.value()[k];
      if (k < n_) system.add_shift(k, s_.path.shift());
      if (problem_.sides.is_equality(k)) {
        if (k < n_) return;
        const Lane weight = kEqualityWeight * range_ * square(1.0 / s_.scaling.norm()[k]);
        first_[2 * k] = weight;
        system.add_constraint(
            k, weight, mul_add(weight, s_.model.lower()[k] - value, s_.model.multiplier()[k]));
        return;
      }
      Lane weights = 0;
      Lane pull = 0;
      for_each_side(problem_, k, [&](PathSide side) {
        const int at = side.index();
        const Lane weight = s_.path.dual[at] * second_[at];
        weights += weight;
        pull = mul_add(side.oriented(second_[at]), mu_, pull);
        if (k >= n_)
          pull = mul_add(side.oriented(weight), slack_[at] - side.distance(s_.model, value), pull);
      });
      system.add_constraint(k, weights, pull);
    }

    GRADPROJ_INLINE void choose_lengths(ConstVec<Lane> d) {
      constexpr double kRadiusByViolation = 1;
      constexpr double kCaution = 0.4;
      constexpr double kMarginBySize = 0.1;
      constexpr double kLeastMargin = 1e-4;
      constexpr double kMostMargin = 0.01;
      Lane slack_fall = 0;
      Lane dual_fall = 0;
      for (int k = 0; k < count_; ++k) {
        const Lane change = normal_dot(s_.model, k, d);
        const Lane value = s_.model.value()[k];
        if (k >= n_ && problem_.sides.is_equality(k))
          first_[2 * k] *= s_.model.lower()[k] - value - change;
        for_each_side(problem_, k, [&](PathSide side) {
          const int at = side.index();
          Lane growth = side.oriented(change);
          if (k >= n_) growth -= slack_[at] - side.distance(s_.model, value);
          second_[at] *= growth;
          first_[at] = mul_add(mu_, first_[at], Lane(-1)) - second_[at];
          slack_fall = min(second_[at], slack_fall);
          dual_fall = min(first_[at], dual_fall);
          ambiguity_ = max(first_[at] * second_[at], ambiguity_);
        });
      }
      size_ = s_.scaling.size_of(d);
      const Lane fraction = 1.0 - clamp(mul_add(Lane(kMarginBySize), size_, gap_ / unit_), Lane(kLeastMargin), Lane(kMostMargin));
      alpha_ = fraction / max(max(-slack_fall, size_ / (select(is_on_try(s_, Try::cautious), Lane(kCaution), Lane(1)) * max(kRadiusByViolation * sqrt(violation_), s_.path.spare()))), fraction);
      beta_ = fraction / max(-dual_fall, fraction);
    }

    GRADPROJ_INLINE void move(ConstVec<Lane> d, Mask<Lane> modified) {
      constexpr double kTrustInModified = 0.5;
      const Vec<Lane> point = s_.handover.point();
      for (int k = 0; k < count_; ++k) {
        Lane y = 0;
        for_each_side(problem_, k, [&](PathSide side) {
          const int at = side.index();
          const Lane dual = mul_add(beta_ * first_[at], s_.path.dual[at], s_.path.dual[at]);
          set_if(lanes_, s_.path.dual[at], dual);
          if (k < n_) return;
          set_if(lanes_, s_.path.slack[at], mul_add(alpha_ * second_[at], slack_[at], slack_[at]));
          y += side.oriented(dual);
        });
        if (k >= n_ && problem_.sides.is_equality(k)) y = mul_add(select(modified, alpha_ * kTrustInModified, alpha_), first_[2 * k], point[k]);
        set_if(lanes_, point[k], k < n_ ? mul_add(alpha_, d[k], point[k]) : y);
      }
    }

    GRADPROJ_INLINE void adapt(const typename CondensedSystem<Lane>::Solution& solution) {
      constexpr double kShiftGrowth = 2;
      constexpr double kShiftDecay = 0.05;
      constexpr double kCentringBySize = 0.1;
      constexpr double kLeastCentring = 1e-4;
      constexpr double kMostCentring = 0.8;
      constexpr double kLastGap = 3e-3;
      constexpr double kLastStep = 0.05;
      constexpr double kLastLength = 0.9;
      constexpr double kMostSteps = 35;
      constexpr double kShortStep = 0.05;
      constexpr double kJammed = 5;
      constexpr double kLastShift = 0.1;
      constexpr double kAmbiguity = 0.1;
      constexpr double kTinyGap = 1e-5;
      PathMemory<Lane>& path = s_.path;
      const Lane shift = path.shift();
      const Lane grown = min(mul_add(Lane(kShiftGrowth), shift, abs(solution.first_bad_pivot)), range_);
      path.shift.set(lanes_, select(solution.modified, grown, kShiftDecay * shift));
      const Lane shortest = min(alpha_, beta_);
      const Lane centring = max(square(1.0 - shortest), kCentringBySize * min(size_, Lane(1)));
      path.centring.set(lanes_, clamp(centring, Lane(kLeastCentring), Lane(kMostCentring)));
      path.setbacks.set(lanes_, keep(alpha_ * max(size_, Lane(1)) < kShortStep, path.setbacks() + 1.0));

      Handover<Lane>& handover = s_.handover;
      handover.set_steps(lanes_, handover.steps() + 1.0);
      const Mask<Lane> lost = !(is_finite(mul_add(size_, mu_, alpha_)) && handover.steps() < select(is_on_try(s_, Try::cautious), Lane(kMostCompiledSteps - 10), Lane(kMostSteps)) &&
                        path.setbacks() < kJammed);
      const Mask<Lane> close = !solution.modified && size_ <= kLastStep && shortest >= kLastLength &&
                       shift <= kLastShift * unit_ &&
 mul_add(shortest, mu_ - gap_, gap_) <= select(ambiguity_ <= kAmbiguity && !is_on_try(s_, Try::cautious), Lane(kLastGap), Lane(kTinyGap)) * unit_;
      const Lane last_size = s_.step.size();
      constexpr double kModifiedTrouble = 1;
      const Lane trouble = select(solution.modified, size_ * kModifiedTrouble, size_);
      s_.step.size.set(lanes_, size_);
      constexpr double kRadiusGrowth = 1.3;
      constexpr double kRadiusCut = 0.7;
      constexpr double kLeastRadius = 0.1;
      constexpr double kMostRadius = 1;
      constexpr double kTrouble = 1.5;
      path.spare.set(lanes_, clamp(path.spare() * select(trouble * (1 / kTrouble) > last_size, Lane(kRadiusCut), Lane(kRadiusGrowth)), Lane(kLeastRadius), Lane(kMostRadius)));
       s_.qp.modified.set(lanes_, solution.modified); // LAB
      handover.set_course(lanes_, Course::barrier);
      handover.set_course(lanes_ && close, Course::projecting);
      path.setbacks.set(lanes_ && close, 0);
      try_another_way(s_, lanes_ && lost);
    }

    PathState<Lane>& s_;
    const Problem& problem_;
    Mask<Lane> lanes_;
    int n_;
    int count_;
    Scratch<Lane> scratch_;
    Vec<Lane> slack_;
    Vec<Lane> first_;
    Vec<Lane> second_;
    Lane range_;
    Lane unit_ = 0;
    Lane gap_ = 0;
    Lane mu_ = 0;
    Lane violation_ = 0;
    Lane ambiguity_ = 0;
    Lane size_ = 0;
    Lane alpha_ = 0;
    Lane beta_ = 0;
  };
};

}  // namespace gradproj::kernels
