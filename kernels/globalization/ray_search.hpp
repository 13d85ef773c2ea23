// The line searches of the feasible-point methods. Each looks for the least merit along x + alpha d
// for alpha in [0, longest]. They are state machines that take one trial point in each round.
//
// The merit is the Lagrangian with the multipliers held fixed. Along linear rows that is f, and
// along curved ones it is, to second order, f at the point to which the trial will be restored.
#pragma once

#include "kernels/core/evaluate.hpp"
#include "kernels/globalization/l1_merit.hpp"
#include "kernels/termination/divergence.hpp"

namespace gradproj::kernels {

// A shorter move is lost in the rounding of a point of size 1.
inline constexpr double kLostMove = 1e-15;

template <class Lane>
GRADPROJ_INLINE Lane ray_merit(const Core<Lane>& core) {
  Lane merit = core.model.objective();
  for (int k = core.n(); k < core.n() + core.m(); ++k)
    merit = neg_mul_add(core.step.multiplier[k], core.model.value()[k], merit);
  return merit;
}

template <class Lane>
GRADPROJ_INLINE Lane merit_noise(const Core<Lane>& core) {
  constexpr double kShareOfValues = 1e-14;  // some tens of roundings
  return kShareOfValues * (abs(core.step.merit()) + abs(core.iterate.objective()));
}

// The step that would be exact if the curvature were that of the last search; at first, a unit one.
template <class Lane>
GRADPROJ_INLINE Lane step_from_last_curvature(const Core<Lane>& core) {
  const ConstVec<Lane> d = core.step.direction();
  const Lane length = dot(d, d, core.n());
  const Lane guess = -dot(core.model.gradient(), d, core.n()) / (core.step.curvature() * length);
  return select(guess > 0.0 && is_finite(guess), guess, 1.0 / sqrt(length));
}

template <class Lane>
class RaySearch {
 public:
  GRADPROJ_INLINE explicit RaySearch(RowAllocator<Lane>& rows)
      : kind_(rows),
        ignores_bounds_(rows),
        longest_(rows),
        passes_(rows),
        precision_(rows),
        least_width_(rows),
        low_(rows),
        low_merit_(rows),
        low_slope_(rows),
        best_(rows),
        best_merit_(rows),
        high_(rows),
        high_merit_(rows),
        high_slope_(rows),
        last_moved_(rows),
        first_gradient_(rows, rows.n) {}

  // Starts from the current point along Step::direction, with `guess` for the first step length.
  GRADPROJ_STAGE void begin(Core<Lane>& core, Mask<Lane> lanes, Lane guess, Lane longest,
                            bool ignore_bounds = false) {
    // Where the decrease is within this many times the noise of the values, the slopes still show
    // it.
    constexpr double kResolved = 1e4;
    const int n = core.n();
    Step<Lane>& step = core.step;
    if (core.problem.linear_rows) core.model.clear_multipliers(lanes);
    copy_if(lanes, step.last_multiplier().from(n), core.model.multiplier().from(n), core.m());
    copy_if(lanes, step.multiplier().from(n), core.model.multiplier().from(n), core.m());
    copy_if(lanes, first_gradient_(), core.model.gradient(), n);
    fill_if(lanes, step.correction(), 0, n);

    const Lane slope = dot(core.model.gradient(), step.direction(), n);
    const Lane merit = ray_merit(core);
    const Lane alpha = min(within_reason(core, guess, longest), longest);
    step.merit.set(lanes, merit);
    step.slope.set(lanes, slope);
    step.size.set(lanes, core.scaling.size_of(step.direction()));
    step.kind.set(lanes, StepKind::on_ray);

    kind_.set(lanes, core.problem.line_search);
    kind_.set(lanes && -slope * alpha < kResolved * merit_noise(core),
              LineSearchKind::regula_falsi);
    ignores_bounds_.set(lanes, lanes && ignore_bounds);
    longest_.set(lanes, longest);
    passes_.set(lanes, 0);
    precision_.set(lanes, kPrecision);
    least_width_.set(lanes, 0);
    low_.set(lanes, 0);
    low_merit_.set(lanes, merit);
    low_slope_.set(lanes, slope);
    best_.set(lanes, 0);
    best_merit_.set(lanes, merit);
    high_.set(lanes, kInfinity);
    high_merit_.set(lanes, kNaN);
    high_slope_.set(lanes, kNaN);
    last_moved_.set(lanes, 0);
    try_step(core, lanes, alpha);
  }

  // After begin(), makes it plain regula falsi, which ends only when its bracket is this narrow.
  GRADPROJ_INLINE void stop_only_at_width(Mask<Lane> lanes, double width) {
    precision_.set(lanes, 0);
    least_width_.set(lanes, width);
  }

  // Of the objective, where the search began.
  GRADPROJ_INLINE ConstVec<Lane> first_gradient() const { return first_gradient_(); }

  // With the merit at the trial point, or infinity. A search by slopes accepts the trial point, to
  // have its derivatives, and goes on in take_slope().
  GRADPROJ_INLINE void take_value(Core<Lane>& core, Mask<Lane> lanes, Lane merit,
                                  Mask<Lane> finite) {
    passes_.increment(lanes);
    const Mask<Lane> by_slopes = lanes && kind_.is(LineSearchKind::regula_falsi);
    const Mask<Lane> backtracking = lanes && kind_.is(LineSearchKind::backtracking);
    const Mask<Lane> by_values = lanes && !by_slopes && !backtracking;
    core.instance.move_to(by_slopes && finite, Phase::accepted);
    if (any(by_slopes && !finite)) take_slope(core, by_slopes && !finite, merit, Lane(kNaN));
    if (any(backtracking)) backtrack(core, backtracking, merit);
    if (any(by_values)) bracket_by_values(core, by_values, merit);
  }

  // Regula falsi on the slope. One end of its bracket can stay put for ever, so it also stops on a
  // small slope, and halves the slope at an end that has survived twice (the Illinois rule of
  // Dowell and Jarratt 1971). With a precision of 0 it does neither. An unknown slope is NaN.
  GRADPROJ_STAGE void take_slope(Core<Lane>& core, Mask<Lane> lanes, Lane merit, Lane slope) {
    // A far end with a huge slope makes the secant crawl below this share, which bisection does
    // not.
    constexpr double kCrawling = 1e-3;
    constexpr double kFirstCut = 0.1;  // while nothing is known but the start
    // Until there is a bracket, the step grows by the secant within the first factor, or by the
    // second.
    constexpr double kMostGrowth = 1e3;
    constexpr double kBlindGrowth = 4;
    constexpr double kNarrowBracket = 1e-10;  // beside the step
    const Lane alpha = core.step.length();
    const Lane precision = precision_();
    const Mask<Lane> descended = merit <= core.step.merit() + merit_noise(core) && is_finite(slope);
    const Mask<Lane> falling = descended && slope < 0.0;
    const Lane moved = select(falling, Lane(-1), Lane(1));
    const Lane kept = select(moved == last_moved_() && precision > 0.0, Lane(0.5), Lane(1));
    const Lane extrapolated = alpha - slope * (alpha - low_()) / (slope - low_slope_());
    last_moved_.set(lanes, moved);
    low_.set(lanes && falling, alpha);
    high_.set(lanes && !falling, alpha);
    low_slope_.set(lanes, select(falling, slope, kept * low_slope_()));
    high_slope_.set(lanes,
                    select(falling, kept * high_slope_(), select(slope >= 0.0, slope, Lane(kNaN))));

    const Lane low = low_();
    const Lane width = high_() - low;
    const Lane share = low_slope_() / (low_slope_() - high_slope_());
    const Mask<Lane> secant =
        share > keep(!descended && precision > 0.0, Lane(kCrawling)) && share <= 1.0;
    const Lane inside =
        mul_add(select(secant, share, select(low > 0.0, Lane(0.5), Lane(kFirstCut))), width, low);
    const Lane outside =
        select(extrapolated > alpha, min(extrapolated, kMostGrowth * alpha), kBlindGrowth * alpha);
    const Mask<Lane> open = !is_finite(width);

    const Mask<Lane> level =
        descended && abs(slope) <= -precision * core.step.slope() && precision > 0.0;
    const Mask<Lane> stopped = falling && (alpha == longest_() || is_far_out(core.step, alpha));
    const Mask<Lane> narrow = width <= max(least_width_(), kNarrowBracket * low) && precision > 0.0;
    const Mask<Lane> done =
        level || stopped || narrow || width < least_width_() || passes_() >= kMostPasses;
    if (any(lanes && done)) settle_on(core, lanes && done, select(descended, alpha, low));
    try_step(core, lanes && !done, select(open, min(outside, longest_()), inside));
  }

  // Looks for the longest feasible step instead: doubles it until it is not, and then bisects.
  GRADPROJ_INLINE void take_feasibility(Core<Lane>& core, Mask<Lane> lanes, Mask<Lane> feasible) {
    constexpr double kNarrowBracket = 1e-13;  // beside the move, or a unit
    const Lane size = core.step.size();
    low_.set(lanes && feasible, core.step.length());
    high_.set(lanes && !feasible, core.step.length());
    passes_.increment(lanes);
    const Lane low = low_();
    const Lane high = high_();
    const Mask<Lane> done = core.step.is(StepKind::ray_end) ||
                            (high - low) * size <= kNarrowBracket * (1.0 + low * size) ||
                            low == longest_() || is_far_out(core.step, low) ||
                            passes_() >= 2 * kMostPasses;
    if (any(lanes && done)) settle_on(core, lanes && done, low);
    place_trial(core, lanes && !done,
                select(is_finite(high), 0.5 * (low + high), min(2.0 * low, longest_())));
  }

 private:
  // A search ends at this share of its first slope, or when it knows the step to this share.
  static constexpr double kPrecision = 1e-6;
  // These are enough to double a step up to is_far_out(), and then to cut.
  static constexpr double kMostPasses = 100;

  // Beyond has_diverged()'s far point.
  GRADPROJ_INLINE static Mask<Lane> is_far_out(const Step<Lane>& step, Lane alpha) {
    constexpr double kFarOut = 10 * kFarPoint;
    return alpha * step.size() > kFarOut;
  }

  // A guess that moves a variable by very many times its size owes that to the units. It could land
  // on a plateau, where a search ends at once, so it is cut to half that size.
  GRADPROJ_INLINE static Lane within_reason(const Core<Lane>& core, Lane guess, Lane longest) {
    constexpr double kMostSizes = 100;
    Lane rate = 0;
    for (int j = 0; j < core.n(); ++j) {
      const Lane first = core.units.first()[j];
      const Lane size = max(abs(core.iterate.point()[j]), first);
      rate = max(rate, keep(first > 0.0, abs(core.step.direction[j]) / size));
    }
    return select(min(guess, longest) * rate > kMostSizes, 0.5 / rate, guess);
  }

  GRADPROJ_STAGE void try_step(Core<Lane>& core, Mask<Lane> lanes, Lane alpha) const {
    place_trial(core, lanes, alpha);
    const Mask<Lane> unbounded = lanes && ignores_bounds_();
    for (int j = 0; any(unbounded) && j < core.n(); ++j)
      set_if(unbounded, core.model.trial_point()[j],
             mul_add(alpha, core.step.direction[j], core.iterate.point()[j]) + 0.0);
  }

  // Ends the search at `alpha`, which is evaluated first unless it is the trial point.
  GRADPROJ_STAGE void settle_on(Core<Lane>& core, Mask<Lane> lanes, Lane alpha) const {
    Step<Lane>& step = core.step;
    const Mask<Lane> here = lanes && alpha == step.length();
    const Mask<Lane> nowhere = lanes && alpha == 0.0;
    const Mask<Lane> inside = lanes && !nowhere && alpha < longest_();
    step.curvature.set(inside,
                       -step.slope() / (alpha * dot(step.direction(), step.direction(), core.n())));
    step.kind.set(lanes, StepKind::ray_end);
    step.merit_drop.set(here, step.merit() - ray_merit(core));
    core.instance.move_to(here, Phase::accepted);
    if (any(lanes && !here)) try_step(core, lanes && !here, alpha);
    if (any(nowhere)) revisit(core, nowhere);
  }

  // Halves the step until it meets Armijo's condition.
  GRADPROJ_INLINE void backtrack(Core<Lane>& core, Mask<Lane> lanes, Lane merit) const {
    // With this, the next search begins at most four times as far.
    constexpr double kLeastCurvature = 0.25;
    Step<Lane>& step = core.step;
    const Lane alpha = step.length();
    const Lane predicted = alpha * step.slope();
    const Lane rise = merit - step.merit();
    const Mask<Lane> enough = rise <= kArmijo * predicted;
    const Mask<Lane> done = enough || passes_() >= kMostPasses;
    settle_on(core, lanes && done, keep(enough, alpha));
    try_step(core, lanes && !done, 0.5 * alpha);
    // This step was not exact, so the curvature is read from its values.
    const Lane curvature = max(2.0 * (rise - predicted), -kLeastCurvature * predicted);
    step.curvature.set(
        lanes && enough,
        curvature / (square(alpha) * dot(step.direction(), step.direction(), core.n())));
  }

  // Himmelblau (1972), section 2.6. The step doubles until the merit rises, which brackets a
  // minimum. Golden section then cuts the larger part. DSC-Powell takes the vertex of the parabola
  // through the three points, and a golden cut only where that vertex is outside the bracket.
  GRADPROJ_STAGE void bracket_by_values(Core<Lane>& core, Mask<Lane> lanes, Lane merit) {
    constexpr double kGolden = 0.3819660112501051;
    constexpr double kNarrowBracket =
        1e-5;  // beside the step; values are flat to rounding not far below that
    // At the end of the interval, a point this share inside tells whether the merit is still
    // falling.
    constexpr double kJustInside = 1e-4;
    const Lane alpha = core.step.length();
    const Mask<Lane> better = lanes && merit < best_merit_();
    const Mask<Lane> beyond = alpha > best_();
    const Lane end = select(better, best_(), alpha);
    const Lane end_merit = select(better, best_merit_(), merit);
    const Mask<Lane> new_low = lanes && ((better && beyond) || (!better && !beyond));
    low_.set(new_low, end);
    low_merit_.set(new_low, end_merit);
    high_.set(lanes && !new_low, end);
    high_merit_.set(lanes && !new_low, end_merit);
    best_.set(better, alpha);
    best_merit_.set(better, merit);

    const Lane best = best_();
    const Lane left = best - low_();
    const Lane right = high_() - best;
    const Lane left_rise = low_merit_() - best_merit_();
    const Lane right_rise = high_merit_() - best_merit_();
    const Lane vertex = 0.5 * (left_rise * right * right - right_rise * left * left) /
                        (left_rise * right + right_rise * left);
    const Mask<Lane> parabolic =
        kind_.is(LineSearchKind::dsc_powell) && vertex > -left && vertex < right;
    Lane next =
        best + select(parabolic, vertex, select(right > left, kGolden * right, -kGolden * left));
    Mask<Lane> done =
        (parabolic && abs(vertex) <= kPrecision * best) || left + right <= kNarrowBracket * best;

    const Mask<Lane> at_end = best == longest_();
    const Mask<Lane> open = !is_finite(right);
    next = select(at_end, best - kJustInside * left,
                  select(open, min(best + 2.0 * left, longest_()), next));
    done = done || (at_end && !better) || (open && is_far_out(core.step, best)) ||
           passes_() >= kMostPasses;
    if (any(lanes && done)) settle_on(core, lanes && done, best);
    try_step(core, lanes && !done, next);
  }

  Choice<Lane, LineSearchKind> kind_;
  Flag<Lane> ignores_bounds_;
  Cell<Lane> longest_;
  Cell<Lane> passes_;
  Cell<Lane> precision_;
  Cell<Lane> least_width_;
  // The bracket is [low, high], and `best` has the least merit in it.
  Cell<Lane> low_;
  Cell<Lane> low_merit_;
  Cell<Lane> low_slope_;
  Cell<Lane> best_;
  Cell<Lane> best_merit_;
  Cell<Lane> high_;
  Cell<Lane> high_merit_;
  Cell<Lane> high_slope_;
  Cell<Lane> last_moved_;  // which end of the bracket, as -1 or +1
  Array<Lane> first_gradient_;
};

}  // namespace gradproj::kernels
