// Xue Shengjia's projection method for a linear objective c'x and quasiconvex rows g_j(x) <= 0.
// From a point of the boundary it goes along
//
//   d = -P c + Q'v + theta (x0 - x),   Q = (N'N)^-1 N',   a = -Q c,
//
// as far as is feasible, where N holds the gradients of the nearly active rows. The last term tilts
// the step towards an interior point x0, so that no restoration is needed.
#pragma once

#include "kernels/methods/feasible/feasible_point_method.hpp"

namespace gradproj::kernels {

template <class Lane>
class TiltedProjection {
 public:
  using State = FeasibleState<Lane>;
  enum Option : int { kAlpha, kDelta, kPrintedRule };

  GRADPROJ_INLINE explicit TiltedProjection(RowAllocator<Lane>& rows)
      : delta_(rows), margin_(rows), has_centre_(rows), centre_(rows, rows.n) {}

  GRADPROJ_INLINE void move(State& s, Mask<Lane> active) {
    const Mask<Lane> starting = active && s.step.is(StepKind::start);
    delta_.set(starting, s.problem.option[kDelta]);
    margin_.set(starting, kFirstMargin);
    has_centre_.clear(starting);

    const Mask<Lane> seeking = active && !has_centre_();
    const Mask<Lane> centred = seeking && is_interior(s);
    if (any(seeking && !centred)) move_inwards(s, seeking && !centred);
    has_centre_.raise(centred);
    copy_if(centred, centre_(), s.iterate.point(), s.n());
    s.instance.restart_count(centred);

    Mask<Lane> lanes = centred || (active && !seeking);
    hold_nearly_active(s, s.qp, s.basis, lanes, centred);
    lanes = claim_if_done(s, lanes);
    if (!any(lanes)) return;
    choose_direction(s, s.qp, s.basis, lanes, centred, s.step.direction());

    // The nearly active rows may be crossed too. Only the bounds and linear rows have a ratio.
    s.ratio.run_over(s, lanes, /*exact=*/true,
                     [&](int k) { return !s.model.is_equality(k) && is_linear(s.problem, k); });
    const Lane longest = s.ratio.longest();
    const Mask<Lane> moves =
        longest > 0.0 && dot(s.model.gradient(), s.step.direction(), s.n()) < 0.0;
    if (any(lanes && !moves)) revisit(s, lanes && !moves);
    s.model.clear_multipliers(lanes);
    s.search.begin(s, lanes && moves,
                   select(is_finite(longest) && s.problem.linear_rows, longest, Lane(1)), longest);
  }

 private:
  // Margins from the constraints, beside their norms. The interior point is sought with the first,
  // which is halved at each try, and a set in which none has the least has no interior.
  static constexpr double kFirstMargin = 0.1;
  static constexpr double kLeastMargin = 1e-7;
  // A row with no more slack than this is active.
  static constexpr double kActive = 1e-9;
  static constexpr double kLeastDelta = kActive;  // so that those are always in J

  GRADPROJ_INLINE static bool is_linear(const Problem& problem, int k) {
    return k < problem.n || problem.linear_rows ||
           k - problem.n >= problem.jacobian.first_constant_row;
  }

  // Fixed variables are not part of the space.
  GRADPROJ_INLINE static Mask<Lane> is_interior(const Point<Lane>& at) {
    constexpr double kShareOfWidth = 1e-3;  // which is enough between sides that are very close
    Mask<Lane> inside = all_lanes<Lane>();
    for (int k = 0; k < at.n() + at.m(); ++k) {
      const Lane width = at.model.upper()[k] - at.model.lower()[k];
      inside = inside && (at.model.slack(k) >
                              min(kLeastMargin * at.scaling.norm()[k], kShareOfWidth * width) ||
                          (width == 0.0 && k < at.n()));
    }
    return inside;
  }

  // The shortest step that clears every linearised constraint by the margin.
  GRADPROJ_STAGE void move_inwards(State& s, Mask<Lane> lanes) {
    constexpr double kMostOfWidth = 0.25;  // from each side, which leaves half of it
    const Evaluation<Lane>& model = s.model;
    const Lane margin = margin_();
    Scratch<Lane> scratch(s.workspace);
    const StepBounds<Lane> bounds(scratch, s.n() + s.m());
    for (int k = 0; k < s.n() + s.m(); ++k) {
      const Lane clearance =
          min(margin * s.scaling.norm()[k], kMostOfWidth * (model.upper()[k] - model.lower()[k]));
      bounds.below[k] = model.lower()[k] - model.value()[k] + clearance;
      bounds.above[k] = model.upper()[k] - model.value()[k] - clearance;
    }
    s.bfgs.set_aside(lanes);
    project_gradient_within(s, Lane(kTiny), bounds, s.step, s.qp, s.basis, lanes);
    fill_if(lanes && s.qp.inconsistent(), s.step.direction(), 0, s.n());
    s.instance.template stop<Status::stalled>(lanes && margin < kLeastMargin);
    margin_.set(lanes, 0.5 * margin);
    force_step(s, lanes && s.instance.in(Phase::measured));
  }

  // J = {j : g_j >= -delta}, with delta halved until det(N'N) >= delta.
  GRADPROJ_INLINE void hold_nearly_active(const Point<Lane>& at, Subproblem<Lane>& qp,
                                          NullSpaceBasis<Lane>& basis, Mask<Lane> lanes,
                                          Mask<Lane> at_centre) {
    for (Mask<Lane> running = lanes; any(running);) {
      for (int k = 0; k < at.n() + at.m(); ++k)
        set_if(running, qp.side[k],
               keep(at.model.slack(k) <= keep(!at_centre, delta_()), nearer_side(at.model, k)));
      running = eliminate_working_set(at, qp, basis, running).gram < delta_() &&
                delta_() > kLeastDelta && running;
      delta_.set(running, 0.5 * delta_());
    }
  }

  // The paper takes v_j = a_j also for a row that is only nearly active, with a_j > 0, and can then
  // jam. Weighting that by the slack, v_j = -g_j a_j, closes the gap and no more.
  GRADPROJ_INLINE void choose_direction(const Point<Lane>& at, const Subproblem<Lane>& qp,
                                        const NullSpaceBasis<Lane>& basis, Mask<Lane> lanes,
                                        Mask<Lane> at_centre, Vec<Lane> d) const {
    const int n = at.n();
    const ConstVec<Lane> c = at.model.gradient();
    Lane beta = project_against(qp, basis, lanes, c, d);
    for (int i = 0; i < n; ++i) {
      basis.for_each_owner(i, lanes, [&](int k, Mask<Lane> same) {
        const Lane side = qp.side[k];
        const Lane a = side * dot(basis.row(i), c, n);
        const Lane gap = max(at.model.slack(k), Lane(0));
        const Lane weight =
            at.problem.option[kPrintedRule] != 0 ? keep(gap > kActive, Lane(1)) : gap;
        const Lane v = keep(at.model.is_inequality(k), select(a < 0.0, a, weight * a));
        subtract_multiple_if(same, d, side * v, basis.row(i), n);
        set_if(same, beta, mul_add(a, v, beta));
      });
    }

    Scratch<Lane> scratch(at.workspace);
    const Vec<Lane> inwards = scratch.vector();
    for (int j = 0; j < n; ++j) inwards[j] = centre_[j] - at.iterate.point()[j];
    const Lane height = dot(c, inwards, n);
    const Lane theta = at.problem.option[kAlpha] * beta / height;
    subtract_multiple_if(lanes && !at_centre && height > 0.0, d, -theta, inwards, n);
  }

  Cell<Lane> delta_;
  Cell<Lane> margin_;
  Flag<Lane> has_centre_;
  Array<Lane> centre_;  // x0
};

struct TiltedStep : OwnStage<TiltedProjection, Phase::measured> {
  template <class Lane>
  GRADPROJ_STAGE static void run(State<Lane>& s, Mask<Lane> active) {
    s.own.move(s, active);
  }
};

struct SearchByFeasibility : Stage<FeasibleState, Phase::trial> {
  template <class Lane>
  GRADPROJ_STAGE static void run(FeasibleState<Lane>& s, Mask<Lane> trying) {
    constexpr double kRounding = 8 * kEpsilon;  // of a row, beside its norm and its value
    const Mask<Lane> lanes = trying && !s.step.is_judged_by_merit();
    if (!any(lanes)) return;
    Mask<Lane> feasible = has_finite_values(s.model);
    for (int k = s.n(); k < s.n() + s.m(); ++k)
      feasible = feasible && s.model.violation(k) <=
                                 kRounding * (s.scaling.norm()[k] + abs(s.model.value()[k]));
    s.search.take_feasibility(s, lanes, feasible);
  }
};

struct Xue : FeasiblePointMethod<TiltedStep> {
  static constexpr MethodInfo kInfo{
      .name = "xue",
      .summary = "projected steps tilted towards an interior point, for quasiconvex rows",
      .takes = Takes::inequalities,
      .max_iterations = 10000,
      .epigraph = true,
      .options = {{.name = "alpha",
                   .summary = "the share of the descent given up for the tilt",
                   .value = 0.5,
                   .most = 0.999},
                  {.name = "delta",
                   .summary = "a row this near its side is projected on",
                   .value = 0.01},
                  {.name = "rule",
                   .summary = "the printed rule can jam",
                   .value = 0,
                   .choices = "corrected|printed"}},
  };

  using Search = Stages<LineSearch, SearchByFeasibility>;
};

}  // namespace gradproj::kernels
