// x <- Proj(x - kappa g), for a set on which the projection has a closed form (Goldstein 1964,
// Levitin and Polyak 1966).
#pragma once

#include "kernels/methods/feasible_point.hpp"

namespace gradproj::kernels {

// The set of SetKind, read off the rows at the start. Bounds are applied when a trial is placed.
template <class Lane>
class SimpleSet {
 public:
  // Its state in V::own: the curvature of a ball's row, which the tape sets; the row's value at the
  // centre; the centre; and each linear row's value at the origin.
  static constexpr int rows(int n, int m) { return 2 + n + m; }

  GRADPROJ_INLINE explicit SimpleSet(const Slot<Lane>& slot)
      : slot_(slot), own_(slot[V::own]), centre_(own_.from(2)), offset_(centre_.from(slot.n())) {}

  GRADPROJ_INLINE void measure(Mask<Lane> lanes) const {
    const int n = slot_.n();
    const Vec<Lane> x = slot_[V::value];
    if (slot_.problem.set_kind != SetKind::ball) {
      for (int i = 0; i < slot_.m(); ++i)
        set_if(lanes, offset_[i], x[n + i] - row_dot(slot_, i, x));
      return;
    }
    Lane rise = 0;
    for_each_in_row(slot_, 0, [&](int j, Lane a) {
      set_if(lanes, centre_[j], x[j] - a / own_[0]);
      rise += 0.5 * a * a / own_[0];
    });
    set_if(lanes, own_[1], x[n] - rise);
  }

  // Changes d so that x + d is the projection of what it was. For linear rows the basis must hold
  // the equalities, and then x - A'(A A')^-1 (A x - b) takes one owned row for each.
  GRADPROJ_INLINE void project(Mask<Lane> lanes, Vec<Lane> d) const {
    const int n = slot_.n();
    const Vec<Lane> x = slot_[V::point];
    const auto miss = [&](int i) {
      const Lane value = offset_[i] + row_dot(slot_, i, x) + row_dot(slot_, i, d);
      return value - clamp(value, slot_[V::lower][n + i], slot_[V::upper][n + i]);
    };
    if (slot_.problem.set_kind == SetKind::ball) return project_on_ball(lanes, d);
    if (slot_.problem.set_kind == SetKind::half_space) {
      Lane length = 0;
      for_each_in_row(slot_, 0, [&](int /*column*/, Lane a) { length = mul_add(a, a, length); });
      return subtract_row_if(slot_, lanes && length > kTiny, d, miss(0) / length, 0);
    }
    for (int i = 0; slot_.m() > 0 && i < n; ++i) {
      for_each_distinct(slot_[V::owner][i], lanes && slot_[V::owner][i] >= Lane(n),
                        [&](int k, Mask<Lane> same) {
                          subtract_multiple_if(same, d, miss(k - n), slot_.matrix(V::basis)[i], n);
                        });
    }
  }

 private:
  // c + (z - c) R / |z - c|, with R the nearest radius that the sides allow. The centre itself goes
  // along the first axis.
  GRADPROJ_INLINE void project_on_ball(Mask<Lane> lanes, Vec<Lane> d) const {
    const int n = slot_.n();
    const Vec<Lane> x = slot_[V::point];
    Lane distance = 0;
    for_each_in_row(slot_, 0,
                    [&](int j, Lane /*a*/) { distance += square(x[j] + d[j] - centre_[j]); });
    const Lane value = own_[1] + 0.5 * own_[0] * distance;
    const Lane allowed = clamp(value, slot_[V::lower][n], slot_[V::upper][n]);
    const Lane radius = sqrt(max(2.0 * (allowed - own_[1]) / own_[0], Lane(0)));
    Lane first_axis = 1;
    for_each_in_row(slot_, 0, [&](int j, Lane /*a*/) {
      const Lane unit =
          select(distance > kTiny, (x[j] + d[j] - centre_[j]) / sqrt(distance), first_axis);
      set_if(lanes && allowed != value, d[j], mul_add(radius, unit, centre_[j]) - x[j]);
      first_axis = 0;
    });
  }

  const Slot<Lane>& slot_;
  Vec<Lane> own_;
  Vec<Lane> centre_;
  Vec<Lane> offset_;
};

struct PointProjection {
  enum Option : int { kStepRule, kKappa, kShortMove };
  enum StepRule : int { kHalving, kConstant, kExhaustive };

  // Makes Proj(x - kappa g) the trial point; V::last_lagrangian_gradient holds g.
  template <class Lane>
  GRADPROJ_STAGE static void try_step(const Slot<Lane>& slot, Mask<Lane> lanes, Lane kappa) {
    const Vec<Lane> d = slot[V::direction];
    for (int j = 0; j < slot.n(); ++j)
      set_if(lanes, d[j], -kappa * slot[V::last_lagrangian_gradient][j]);
    SimpleSet<Lane>(slot).project(lanes, d);
    for (int j = 0; j < slot.n(); ++j) {
      set_if(lanes, d[j],
             clamp(d[j], slot[V::lower][j] - slot[V::point][j],
                   slot[V::upper][j] - slot[V::point][j]));
    }
    slot.set(lanes, S::best, kappa);
    slot.set(lanes, S::unbounded_trial, 0);
    force_step(slot, lanes);
    slot.set(lanes, S::step_kind, code(StepKind::correcting));
  }

  // Projects the start, the end of an exhaustive search, and the halves of a step that failed.
  struct ProjectTrial {
    static constexpr Phase kPhase = Phase::accepted;

    template <class Lane>
    GRADPROJ_STAGE static void run(const Slot<Lane>& slot, Mask<Lane> active) {
      const Mask<Lane> starting =
          active && slot.is(StepKind::start) && is_finite(slot[S::trial_objective]);
      const Mask<Lane> searched = active && slot.is(StepKind::chosen);
      const Mask<Lane> projected = active && slot.is(StepKind::correcting);
      if (any(starting) && slot.m() > 0) project_start(slot, starting);

      // The notes ask only for a fall, and for none from an exhaustive step, which can then cycle.
      const Lane kappa = slot[S::best];
      const Lane move = dot(slot[V::direction], slot[V::direction], slot.n());
      const Mask<Lane> fell = slot[S::trial_objective] <=
                              slot[S::objective] - 1e-4 * move / kappa + 0.1 * merit_noise(slot);
      const Mask<Lane> taken =
          trial_merit(slot).finite && (fell || slot.problem.option[kStepRule] == code(kConstant));
      const Mask<Lane> halving = projected && !taken;
      const Mask<Lane> lost = halving && (!(slot[S::step_size] > 1e-15) || !(kappa > 1e-30));
      if (any(searched || halving))
        try_step(slot, searched || halving, select(searched, slot[S::step_length], 0.5 * kappa));
      if (any(lost)) revisit(slot, lost);
    }

   private:
    template <class Lane>
    GRADPROJ_INLINE static void project_start(const Slot<Lane>& slot, Mask<Lane> starting) {
      const Mask<Lane> lanes = starting && measure_scales(slot, starting, false).finite;
      const SimpleSet<Lane> set(slot);
      set.measure(lanes);
      measure_violation(slot, lanes);
      const Mask<Lane> outside = lanes && !is_feasible(slot);
      if (!any(outside)) return;
      hold_active_constraints(slot, outside);
      fill_if(outside, slot[V::direction], 0, slot.n());
      set.project(outside, slot[V::direction]);
      force_step(slot, outside && is_finite(scaled_size(slot, slot[V::direction])));
    }
  };

  struct Step {
    static constexpr Phase kPhase = Phase::arrived;

    template <class Lane>
    GRADPROJ_STAGE static void run(const Slot<Lane>& slot, Mask<Lane> active) {
      const double* option = slot.problem.option;
      const int n = slot.n();
      const Vec<Lane> d = slot[V::direction];
      const Mask<Lane> unknown_face =
          active && (slot.is(StepKind::start) || slot.is(StepKind::resumed) ||
                     slot.problem.set_kind != SetKind::affine);
      if (any(unknown_face) && slot.m() > 0) hold_active_constraints(slot, unknown_face);
      Mask<Lane> lanes = judge_feasible_point(slot, active);
      claim_optimum(
          slot, lanes && slot.is(StepKind::correcting) && dot(d, d, n) < square(option[kShortMove]),
          Status::stalled);
      lanes = lanes && slot.in(Phase::arrived);

      slot.set(lanes, S::merit, slot[S::objective]);
      if (option[kStepRule] != code(kExhaustive)) {
        copy_if(lanes, slot[V::last_lagrangian_gradient], slot[V::gradient], n);
        return try_step(slot, lanes, Lane(option[kKappa]));
      }
      for (int j = 0; j < n; ++j) set_if(lanes, d[j], -slot[V::gradient][j]);
      fill_if(lanes, slot[V::multiplier].from(n), 0, slot.m());
      slot.set(lanes, S::longest, kInfinity);
      slot.set(lanes, S::unbounded_trial, 1);
      begin_ray_search(slot, lanes, step_from_last_curvature(slot));
    }
  };

  static constexpr MethodInfo kInfo{
      .name = "point-projection",
      .summary = "a gradient step, then the closed-form projection on the set",
      .takes = Takes::one_simple_set,
      .max_iterations = 20000,
      .line_search = LineSearchKind::regula_falsi,
      .any_line_search = true,
      .options =
          {{.name = "step",
            .summary = "the step rule; exhaustive uses the line search",
            .value = kHalving,
            .choices = "halving|constant|exhaustive"},
           {.name = "kappa", .summary = "the constant step, or the one that is halved", .value = 1},
           {.name = "epsilon", .summary = "stop after a move shorter than this", .value = 1e-100}},
      .own_rows = SimpleSet<double>::rows,
  };

  using Search = Stages<LineSearch, RaySearch>;
  using Advance = FeasiblePointStages<Step, ProjectTrial>;
};

}  // namespace gradproj::kernels
