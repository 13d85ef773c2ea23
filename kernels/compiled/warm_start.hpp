#pragma once

#include "kernels/compiled/condensed_system.hpp"

namespace gradproj::kernels {

// How far the start is from a KKT point, in units. That is the size of an affine-scaling step
// (Dikin 1967), which resists a move across each constraint the more, the nearer that is. So it
// needs no working set, and a constraint that is only close does not fight with those that are
// active. A shift stands in for the rows' curvature. Sets the rows' multipliers to the step's
// estimates.
template <class Lane>
GRADPROJ_INLINE Lane estimate_distance_to_minimum(PathState<Lane>& s, Mask<Lane> lanes) {
  // At this share of its norm, a constraint resists as much as the objective's range. The nearest
  // count as being from this far to that.
  constexpr double kClose = 0.07;
  constexpr double kLeastBlur = 2e-6;
  constexpr double kMostBlur = 1e-3;
  // What a multiplier of the wrong sign counts for, if it is as large as the range.
  constexpr double kWrongSign = 0.1;
  const Evaluation<Lane>& model = s.model;
  const int n = s.n();
  const int count = n + s.m();
  const Lane range = axial_range(s);
  Scratch<Lane> scratch(s.workspace);
  const SidePattern& sides = s.problem.sides;
  const ConstVec<Lane> norm = s.scaling.norm();
  const Vec<Lane> slack = scratch.array(count);
  const Vec<Lane> weight = scratch.array(count);
  const Vec<Lane> inward = scratch.array(count);  // +1 or -1, at the nearer side
  const auto miss = [&](int k) {
    return sides.is_equality(k) ? model.lower()[k] - model.value()[k] : Lane(0);
  };
  CondensedSystem<Lane> system(s);
  // A fit's valleys are so narrow that a shift, or a share of the range, would hide how far they
  // go.
  const bool is_fit = s.problem.sum_of_squares && s.problem.linear_rows;
  if (!is_fit) system.add_shift(objective_slope(s));
  const Lane resistance = kClose * kClose * (is_fit ? objective_slope(s) : range);
  Lane violation = 0;
  for (int k = 0; k < count; ++k) {
    slack[k] = sides.is_equality(k) ? -abs(miss(k)) : Lane(kInfinity);
    inward[k] = 0;
    for_each_side(s.problem, k, [&](PathSide side) {
      const bool is_first = side.is_lower || !sides.has_lower(k);
      set_if(side.distance(model) < slack[k] || is_first, inward[k], side.oriented(Lane(1)));
      slack[k] = min(slack[k], side.distance(model));
    });
    if (k >= n) violation = max(slack[k] * (-1.0 / norm[k]), violation);
  }
  // No slack is known better than the rows are met.
  const Lane blur = clamp(violation, Lane(kLeastBlur), Lane(kMostBlur));
  for (int k = 0; k < count; ++k) {
    weight[k] = resistance * square(1.0 / max(slack[k], blur * norm[k]));
    system.add_constraint(k, weight[k], weight[k] * miss(k));
  }
  const ConstVec<Lane> d = system.solve(objective_slope(s)).direction;

  Lane wrong = 0;
  for (int k = 0; k < count; ++k) {
    const Lane y = weight[k] * (miss(k) - normal_dot(model, k, d));
    wrong = min(inward[k] * y * norm[k], wrong);
    if (k >= n)
      set_if(lanes, s.handover.multiplier()[k],
             keep(!(inward[k] * y < 0.0) && is_telling_multiplier(s, k, y), y));
  }
  return max(max(violation, -kWrongSign * wrong / range), s.scaling.size_of(d));
}

}  // namespace gradproj::kernels
