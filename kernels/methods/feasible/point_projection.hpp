// x <- Proj(x - kappa g), for a set on which the projection has a closed form (Goldstein 1964,
// Levitin and Polyak 1966).
#pragma once

#include "kernels/methods/feasible/feasible_point_method.hpp"

namespace gradproj::kernels {

// The set of SetKind, read off the rows at the start. Bounds are applied when a trial is placed.
template <class Lane>
class SimpleSet {
 public:
  GRADPROJ_INLINE explicit SimpleSet(RowAllocator<Lane>& rows)
      : value_at_centre_(rows), centre_(rows, rows.n), offset_(rows, rows.m) {}

  GRADPROJ_INLINE void measure(const Evaluation<Lane>& model, Mask<Lane> lanes) {
    const int n = model.n();
    const ConstVec<Lane> x = model.value();
    if (model.problem.set_kind != SetKind::ball) {
      for (int i = 0; i < model.m(); ++i)
        set_if(lanes, offset_[i], x[n + i] - row_dot(model, i, x));
      return;
    }
    Lane rise = 0;
    for_each_in_row(model, 0, [&](int j, Lane a) {
      set_if(lanes, centre_[j], x[j] - a / curvature(model));
      rise += 0.5 * a * a / curvature(model);
    });
    value_at_centre_.set(lanes, x[n] - rise);
  }

  // Changes d so that x + d is the projection of what it was. For an affine set the basis must hold
  // the equalities, and then x - A'(A A')^-1 (A x - b) takes one owned row for each.
  GRADPROJ_INLINE void project(const Point<Lane>& at, const NullSpaceBasis<Lane>& basis,
                               Mask<Lane> lanes, Vec<Lane> d) const {
    const int n = at.n();
    const Evaluation<Lane>& model = at.model;
    const auto miss = [&](int i) {
      const Lane value = offset_[i] + row_dot(model, i, at.iterate.point()) + row_dot(model, i, d);
      return value - clamp(value, model.lower()[n + i], model.upper()[n + i]);
    };
    if (at.problem.set_kind == SetKind::ball) return project_on_ball(at, lanes, d);
    if (at.problem.set_kind == SetKind::half_space) {
      const Lane length = row_square(model, 0);
      return subtract_row_if(model, lanes && length > kTiny, d, miss(0) / length, 0);
    }
    for (int i = 0; at.m() > 0 && i < n; ++i) {
      for_each_distinct(basis.owner(i), lanes && basis.holds_row(i), [&](int k, Mask<Lane> same) {
        subtract_multiple_if(same, d, miss(k - n), basis.row(i), n);
      });
    }
  }

 private:
  // Of a ball's row, in each of its variables (src/plan/simple_set.hpp).
  GRADPROJ_INLINE static Lane curvature(const Evaluation<Lane>& model) {
    return model.constants()[0];
  }

  // c + (z - c) R / |z - c|, with R the nearest radius that the sides allow. The centre itself goes
  // along the first axis.
  GRADPROJ_INLINE void project_on_ball(const Point<Lane>& at, Mask<Lane> lanes, Vec<Lane> d) const {
    const Evaluation<Lane>& model = at.model;
    const ConstVec<Lane> x = at.iterate.point();
    Lane distance = 0;
    for_each_in_row(model, 0,
                    [&](int j, Lane /*a*/) { distance += square(x[j] + d[j] - centre_[j]); });
    const Lane value = value_at_centre_() + 0.5 * curvature(model) * distance;
    const Lane allowed = clamp(value, model.lower()[at.n()], model.upper()[at.n()]);
    const Lane radius = sqrt(max(2.0 * (allowed - value_at_centre_()) / curvature(model), Lane(0)));
    Lane first_axis = 1;
    for_each_in_row(model, 0, [&](int j, Lane /*a*/) {
      const Lane unit =
          select(distance > kTiny, (x[j] + d[j] - centre_[j]) / sqrt(distance), first_axis);
      set_if(lanes && allowed != value, d[j], mul_add(radius, unit, centre_[j]) - x[j]);
      first_axis = 0;
    });
  }

  Cell<Lane> value_at_centre_;  // of a ball's row
  Array<Lane> centre_;
  Array<Lane> offset_;  // each linear row's value at the origin
};

template <class Lane>
class ProjectedStep {
 public:
  using State = FeasibleState<Lane>;
  enum Option : int { kStepRule, kKappa, kShortMove };
  enum StepRule : int { kHalving, kConstant, kExhaustive };

  GRADPROJ_INLINE explicit ProjectedStep(RowAllocator<Lane>& rows)
      : set_(rows), kappa_(rows), gradient_(rows, rows.n) {}

  GRADPROJ_INLINE void move(State& s, Mask<Lane> active) {
    const double* option = s.problem.option;
    const int n = s.n();
    const Vec<Lane> d = s.step.direction();
    const Mask<Lane> unknown_face =
        active && (s.step.is(StepKind::start) || s.step.is(StepKind::resumed) ||
                   s.problem.set_kind != SetKind::affine);
    if (any(unknown_face) && s.m() > 0) hold_active_constraints(s, s.qp, s.basis, unknown_face);
    Mask<Lane> lanes = claim_if_done(s, active);
    s.claim.make(
        s.instance,
        lanes && s.step.is(StepKind::correcting) && dot(d, d, n) < square(option[kShortMove]),
        Claim<Lane>::Reason::no_progress);
    lanes = lanes && s.instance.in(Phase::measured);

    s.step.merit.set(lanes, s.iterate.objective());
    copy_if(lanes, gradient_(), s.model.gradient(), n);
    if (option[kStepRule] != code(kExhaustive)) return try_step(s, lanes, Lane(option[kKappa]));
    for (int j = 0; j < n; ++j) set_if(lanes, d[j], -gradient_[j]);
    s.model.clear_multipliers(lanes);
    s.search.begin(s, lanes, step_from_last_curvature(s), kInfinity, /*ignore_bounds=*/true);
  }

  // Projects the start, the end of an exhaustive search, and the halves of a step that failed.
  GRADPROJ_INLINE void amend(State& s, Mask<Lane> active) {
    // f may rise by this much, so that the last steps are not all halved.
    constexpr double kShareOfNoise = 0.1;
    constexpr double kLeastKappa = 1e-30;  // a hundred halvings
    const Mask<Lane> starting =
        active && s.step.is(StepKind::start) && is_finite(s.model.objective());
    const Mask<Lane> searched = active && s.step.is(StepKind::ray_end);
    const Mask<Lane> projected = active && s.step.is(StepKind::correcting);
    if (any(starting) && s.m() > 0) project_start(s, starting);

    // The books ask only for a fall, and for none from an exhaustive step, which can then cycle.
    const Lane kappa = kappa_();
    const Lane move = dot(s.step.direction(), s.step.direction(), s.n());
    const Mask<Lane> fell = s.model.objective() <= s.iterate.objective() - kArmijo * move / kappa +
                                                       kShareOfNoise * merit_noise(s);
    const Mask<Lane> taken =
        has_finite_values(s.model) && (fell || s.problem.option[kStepRule] == code(kConstant));
    const Mask<Lane> halving = projected && !taken;
    const Mask<Lane> lost = halving && (!(s.step.size() > kLostMove) || !(kappa > kLeastKappa));
    if (any(searched || halving))
      try_step(s, searched || halving, select(searched, s.step.length(), 0.5 * kappa));
    if (any(lost)) revisit(s, lost);
  }

 private:
  // Makes Proj(x - kappa g) the trial point.
  GRADPROJ_STAGE void try_step(State& s, Mask<Lane> lanes, Lane kappa) {
    const Vec<Lane> d = s.step.direction();
    const ConstVec<Lane> x = s.iterate.point();
    for (int j = 0; j < s.n(); ++j) set_if(lanes, d[j], -kappa * gradient_[j]);
    set_.project(s, s.basis, lanes, d);
    for (int j = 0; j < s.n(); ++j)
      set_if(lanes, d[j], clamp(d[j], s.model.lower()[j] - x[j], s.model.upper()[j] - x[j]));
    kappa_.set(lanes, kappa);
    force_step(s, lanes);
    s.step.kind.set(lanes, StepKind::correcting);
  }

  GRADPROJ_INLINE void project_start(State& s, Mask<Lane> starting) {
    const Mask<Lane> lanes =
        starting && s.scaling.measure(starting, s.model, s.units, false).finite;
    set_.measure(s.model, lanes);
    s.iterate.measure_violation(lanes, s.model, s.scaling);
    const Mask<Lane> outside = lanes && !is_feasible(s);
    if (!any(outside)) return;
    hold_active_constraints(s, s.qp, s.basis, outside);
    fill_if(outside, s.step.direction(), 0, s.n());
    set_.project(s, s.basis, outside, s.step.direction());
    force_step(s, outside && is_finite(s.scaling.size_of(s.step.direction())));
  }

  SimpleSet<Lane> set_;
  Cell<Lane> kappa_;
  Array<Lane> gradient_;  // at the current point
};

struct StepAndProject : OwnStage<ProjectedStep, Phase::measured> {
  template <class Lane>
  GRADPROJ_STAGE static void run(State<Lane>& s, Mask<Lane> active) {
    s.own.move(s, active);
  }
};

struct ProjectTrial : OwnStage<ProjectedStep, Phase::accepted> {
  template <class Lane>
  GRADPROJ_STAGE static void run(State<Lane>& s, Mask<Lane> active) {
    s.own.amend(s, active);
  }
};

struct PointProjection : FeasiblePointMethod<StepAndProject, ProjectTrial> {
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
            .value = ProjectedStep<double>::kHalving,
            .choices = "halving|constant|exhaustive"},
           {.name = "kappa", .summary = "the constant step, or the one that is halved", .value = 1},
           {.name = "epsilon", .summary = "stop after a move shorter than this", .value = 1e-100}},
  };
};

}  // namespace gradproj::kernels
