// A primal-dual barrier step with no line search (Vanderbei and Shanno 1999; Nocedal and Wright,
// chapter 19). Each finite side has a slack s and a multiplier z, and adds
//
//   weight = z / s,   pull = mu / s + (z / s) (s - distance)
//
// to the condensed system. An equality is held by the method of multipliers (Hestenes 1969). No
// verdict rests on these steps, so a device may take them in single precision.
#pragma once

#include "kernels/compiled/condensed_system.hpp"

namespace gradproj::kernels {

// A row's penalty over the objective's range, in a step that need not be exact. Single precision
// then has three digits left.
inline constexpr double kRoughPenalty = 1e4;

// From the start, which has been evaluated: moves inside the bounds, and gives each side a slack
// that is not small and a multiplier to match.
template <class Lane>
GRADPROJ_INLINE void begin_barrier_steps(PathState<Lane>& s, Mask<Lane> lanes) {
  constexpr double kPush = 0.15;        // of the variable's scale
  constexpr double kLeastSlack = 0.15;  // of the row's norm
  // Of the gradient or, since that may vanish at a start, of a share of the range.
  constexpr double kFirstMu = 0.07;
  constexpr double kFirstShareOfRange = 0.007;
  constexpr double kFirstShift = 0.35;  // of mu
  const Problem& problem = s.problem;
  const Lane mu = kFirstMu * max(objective_slope(s), kFirstShareOfRange * axial_range(s));
  for (int k = 0; k < s.n() + s.m(); ++k) {
    const Lane norm = s.scaling.norm()[k];
    Lane value = s.model.value()[k];
    if (k < s.n())
      for_each_side(problem, k,
                    [&](PathSide side) { value = side.keep_inside(s.model, value, kPush * norm); });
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
  s.path.centring.set(lanes, 1);
  s.path.shift.set(lanes, kFirstShift * mu);
  s.handover.set_course(lanes, Course::barrier);
}

template <class Lane>
class LeanBarrierStep {
 public:
  GRADPROJ_INLINE LeanBarrierStep(PathState<Lane>& s, Mask<Lane> lanes)
      : s_(s),
        problem_(s.problem),
        lanes_(lanes),
        n_(s.n()),
        count_(s.n() + s.m()),
        scratch_(s.workspace),
        slack_(scratch_.array(2 * count_)),
        slack_growth_(scratch_.array(2 * count_)),
        dual_growth_(scratch_.array(2 * count_)),
        multiplier_change_(scratch_.array(count_)),
        range_(axial_range(s)) {}

  GRADPROJ_INLINE void take() {
    constexpr double kLeastShareOfRange = 0.004;  // since the gradient may vanish at a minimum
    // What a bad pivot is raised to: so many gaps, and a share of the unit.
    constexpr double kPivotByGap = 20;
    constexpr double kPivotByUnit = 0.004;
    unit_ = max(objective_slope(s_), kLeastShareOfRange * range_);
    choose_mu();
    CondensedSystem<Lane> system(s_);
    system.add_shift(s_.path.shift());
    for (int k = 0; k < count_; ++k) add_constraint(system, k);
    const NewtonStep<Lane> step =
        system.solve(mul_add(Lane(kPivotByGap), gap_, kPivotByUnit * unit_));
    choose_lengths(step.direction, step.modified);
    move(step.direction);
    choose_course(step.modified);
    adapt(step);
  }

 private:
  // The mean of slack * dual, beside the unit, at which the steps end whatever they have shown.
  GRADPROJ_INLINE static Lane last_gap() {
    constexpr double kLastGap = 1e-6;
    return kLastGap;
  }

  GRADPROJ_INLINE bool is_equality_row(int k) const {
    return k >= n_ && problem_.sides.is_equality(k);
  }
  GRADPROJ_INLINE Lane inverse_norm(int k) const { return 1.0 / s_.scaling.norm()[k]; }
  GRADPROJ_INLINE Lane miss(int k) const { return s_.model.lower()[k] - s_.model.value()[k]; }

  // Leaves 1 / s in slack_growth_ and 1 / (s z) in dual_growth_, from one division.
  GRADPROJ_INLINE void choose_mu() {
    constexpr double kLeastMu = 0.3;  // of the last gap, since nothing is gained below it
    // If mu fell while the rows are far from met, the steps would jam against the bounds.
    constexpr double kMuByViolation = 2e-3;
    int sides = 0;
    Lane shortfall = 0;
    for (int k = 0; k < count_; ++k) {
      if (is_equality_row(k)) violation_ = max(abs(miss(k)) * inverse_norm(k), violation_);
      for_each_side(problem_, k, [&](PathSide side) {
        const int at = side.index();
        const Lane distance = side.distance(s_.model);
        if (k >= n_) shortfall = min(distance * inverse_norm(k), shortfall);
        slack_[at] = k < n_ ? distance : max(s_.path.slack[at], distance);
        const Lane product = slack_[at] * s_.path.dual[at];
        dual_growth_[at] = 1.0 / product;
        slack_growth_[at] = dual_growth_[at] * s_.path.dual[at];
        gap_ += product;
        ++sides;
      });
    }
    if (sides > 0) gap_ = gap_ * (1.0 / sides);
    violation_ = max(-shortfall, violation_);
    const Lane least =
        mul_add(Lane(kMuByViolation), min(violation_, Lane(1)), kLeastMu * last_gap());
    mu_ = max(s_.path.centring() * gap_, least * unit_);
  }

  // Leaves an equality's weight in multiplier_change_.
  GRADPROJ_INLINE void add_constraint(CondensedSystem<Lane>& system, int k) {
    if (is_equality_row(k)) {
      const Lane weight = kRoughPenalty * range_ * square(inverse_norm(k));
      multiplier_change_[k] = weight;
      return system.add_constraint(k, weight, mul_add(weight, miss(k), s_.model.multiplier()[k]));
    }
    Lane weights = 0;
    Lane inverses = 0;
    Lane pull = 0;
    for_each_side(problem_, k, [&](PathSide side) {
      const int at = side.index();
      weights = mul_add(s_.path.dual[at], slack_growth_[at], weights);
      inverses += side.oriented(slack_growth_[at]);
      if (k < n_) return;
      const Lane weight = s_.path.dual[at] * slack_growth_[at];
      pull = mul_add(side.oriented(weight), slack_[at] - side.distance(s_.model), pull);
    });
    system.add_constraint(k, weights, mul_add(inverses, mu_, pull));
  }

  // Sets the growths, each as a share of its slack or multiplier, and the lengths alpha and beta of
  // the primal and the dual step.
  GRADPROJ_INLINE void choose_lengths(ConstVec<Lane> d, Mask<Lane> modified) {
    // In units. Rows that are far from met allow more: the root is how far a square would be.
    constexpr double kRadius = 0.75;
    constexpr double kRadiusWithoutCurvature = 0.15;
    constexpr double kRadiusByViolation = 1.7;
    constexpr double kCaution = 0.4;
    // The share of each slack and multiplier that a step leaves. It shrinks with the steps.
    constexpr double kLeastMargin = 1e-4;
    constexpr double kMostMargin = 0.2;
    constexpr double kMarginBySize = 0.6;
    Lane slack_fall = 0;
    Lane dual_fall = 0;
    for (int k = 0; k < count_; ++k) {
      const Lane change = normal_dot(s_.model, k, d);
      if (is_equality_row(k)) multiplier_change_[k] *= miss(k) - change;
      for_each_side(problem_, k, [&](PathSide side) {
        const int at = side.index();
        Lane gain = side.oriented(change);
        if (k >= n_) gain -= slack_[at] - side.distance(s_.model);
        slack_growth_[at] *= gain;
        dual_growth_[at] = mul_add(mu_, dual_growth_[at], Lane(-1)) - slack_growth_[at];
        slack_fall = min(slack_growth_[at], slack_fall);
        dual_fall = min(dual_growth_[at], dual_fall);
        ambiguity_ = max(dual_growth_[at] * slack_growth_[at], ambiguity_);
      });
    }
    size_ = s_.scaling.size_of(d);
    const Lane radius = max(kRadiusByViolation * sqrt(violation_),
                            select(modified, Lane(kRadiusWithoutCurvature), Lane(kRadius))) *
                        select(is_on_try(s_, Try::cautious), Lane(kCaution), Lane(1));
    const Lane fraction = 1.0 - clamp(kMarginBySize * size_, Lane(kLeastMargin), Lane(kMostMargin));
    alpha_ = fraction / max(max(-slack_fall, size_ / radius), fraction);
    beta_ = fraction / max(-dual_fall, fraction);
  }

  GRADPROJ_INLINE void move(ConstVec<Lane> d) {
    const Vec<Lane> point = s_.handover.point();
    for (int k = 0; k < count_; ++k) {
      Lane y = is_equality_row(k) ? mul_add(alpha_, multiplier_change_[k], point[k]) : Lane(0);
      for_each_side(problem_, k, [&](PathSide side) {
        const int at = side.index();
        const Lane dual = mul_add(beta_ * dual_growth_[at], s_.path.dual[at], s_.path.dual[at]);
        set_if(lanes_, s_.path.dual[at], dual);
        if (k < n_) return;
        set_if(lanes_, s_.path.slack[at],
               mul_add(alpha_ * slack_growth_[at], slack_[at], slack_[at]));
        y += side.oriented(dual);
      });
      set_if(lanes_, point[k], k < n_ ? mul_add(alpha_, d[k], point[k]) : y);
    }
    s_.step.size.set(lanes_, size_);
    s_.handover.set_steps(lanes_, s_.handover.steps() + 1.0);
  }

  // The projected steps take over after a short Newton step that has shown the face: at each side
  // either the slack or the multiplier is falling, and not both (El-Bakry, Tapia and Zhang 1994).
  GRADPROJ_INLINE void choose_course(Mask<Lane> modified) {
    constexpr double kLastStep = 0.04;
    constexpr double kLastCautiousStep = 0.005;
    constexpr double kLastLength = 0.9;
    constexpr double kLastShift = 0.1;  // of the unit, as is the gap
    constexpr double kClearGap = 0.002;
    constexpr double kAmbiguity = 0.07;
    // So many steps in a row that cover so little of their way, or of a unit, have jammed.
    constexpr double kShortStep = 0.05;
    constexpr double kJammed = 5;
    constexpr double kMostBoldSteps = 45;
    constexpr double kMostSteps = 0.9 * kMostCompiledSteps;
    PathMemory<Lane>& path = s_.path;
    const Mask<Lane> cautious = is_on_try(s_, Try::cautious);
    const Lane shortest = min(alpha_, beta_);
    const Lane goal = select(ambiguity_ <= kAmbiguity && !cautious, Lane(kClearGap), last_gap());
    const Mask<Lane> close = !modified &&
                             size_ <= select(cautious, Lane(kLastCautiousStep), Lane(kLastStep)) &&
                             shortest >= kLastLength && path.shift() <= kLastShift * unit_ &&
                             mul_add(shortest, mu_ - gap_, gap_) <= goal * unit_;
    const Mask<Lane> jammed = !close && alpha_ * max(size_, Lane(1)) < kShortStep;
    path.setbacks.set(lanes_, keep(jammed, path.setbacks() + 1.0));
    const Mask<Lane> going =
        is_finite(mul_add(size_, mu_, alpha_)) && path.setbacks() < kJammed &&
        s_.handover.steps() < select(cautious, Lane(kMostSteps), Lane(kMostBoldSteps));
    s_.handover.set_course(lanes_, Course::barrier);
    s_.handover.set_course(lanes_ && close, Course::projecting);
    try_another_way(s_, lanes_ && !going);
  }

  // A step that was long, or that the boundary cut short, asks for more centring.
  GRADPROJ_INLINE void adapt(const NewtonStep<Lane>& step) {
    constexpr double kShiftGrowth = 3;
    constexpr double kShiftDecay = 0.15;
    constexpr double kCentringBySize = 0.05;
    constexpr double kMostCentring = 0.9;
    PathMemory<Lane>& path = s_.path;
    const Lane grown = min(kShiftGrowth * path.shift() - step.least_pivot, range_);
    path.shift.set(lanes_, select(step.modified, grown, kShiftDecay * path.shift()));
    const Lane centring =
        max(square(1.0 - min(alpha_, beta_)), kCentringBySize * min(size_, Lane(1)));
    path.centring.set(lanes_, min(centring, Lane(kMostCentring)));
  }

  PathState<Lane>& s_;
  const Problem& problem_;
  Mask<Lane> lanes_;
  int n_;
  int count_;
  Scratch<Lane> scratch_;
  // Of each side.
  Vec<Lane> slack_;
  Vec<Lane> slack_growth_;
  Vec<Lane> dual_growth_;
  Vec<Lane> multiplier_change_;  // of each equality
  Lane range_;
  Lane unit_ = 0;       // the change of f that counts as 1
  Lane gap_ = 0;        // the mean of slack * dual
  Lane violation_ = 0;  // the largest, beside its row's norm
  Lane mu_ = 0;
  Lane size_ = 0;
  Lane ambiguity_ = 0;  // the largest product of a side's two growths
  Lane alpha_ = 0;
  Lane beta_ = 0;
};

struct BarrierRound {
  static constexpr Course kCourse = Course::barrier;
  static constexpr Course kNext[] = {Course::opening, Course::barrier, Course::projecting};

  template <class Lane>
  GRADPROJ_STAGE static void run(PathState<Lane>& s, Mask<Lane> lanes) {
    prepare_step(s, lanes, /*gauss_newton=*/true);
    LeanBarrierStep<Lane>(s, lanes).take();
  }
};

}  // namespace gradproj::kernels
