// Rosen's gradient projection (1960, 1961), as in Himmelblau (1972), sections 6.3.1 and 6.3.2.
#pragma once

#include "kernels/methods/feasible/active_set_walk.hpp"
#include "kernels/methods/feasible/feasible_point_method.hpp"

namespace gradproj::kernels {

template <class Lane>
class RosenRule : public ProjectedGradient<Lane> {
 public:
  using State = FeasibleState<Lane>;
  enum Option : int { kEarlyDrop };

  GRADPROJ_INLINE explicit RosenRule(RowAllocator<Lane>& rows)
      : ProjectedGradient<Lane>(rows),
        radius_(rows),
        corrections_(rows),
        last_miss_(rows),
        searched_side_(rows, rows.n + rows.m) {}

  // The radius starts as that of the last Newton step: phase one's, or a refused claim's.
  GRADPROJ_INLINE void reset(const State& s, Mask<Lane> lanes) {
    const Mask<Lane> follows_newton =
        s.step.is(StepKind::start) || (s.step.is(StepKind::resumed) && s.claim.was_examined());
    radius_.set(lanes && follows_newton, s.control.radius());
  }

  GRADPROJ_INLINE bool drops_early(const State& s) const {
    return s.problem.option[kEarlyDrop] != 0;
  }

  GRADPROJ_INLINE void search(State& s, Mask<Lane> lanes) {
    constexpr double kLargestRadius = 100 * kFarPoint;
    if (!s.problem.linear_rows) {
      // The tangent is followed twice as far as the return to the rows has lately succeeded from.
      const Lane radius = min(2.0 * radius_(), Lane(kLargestRadius));
      radius_.set(lanes, radius);
      s.ratio.set_longest(lanes,
                          min(s.ratio.longest(), radius / s.scaling.size_of(s.step.direction())));
      copy_if(lanes, searched_side_(), s.qp.side(), s.n() + s.m());
    }
    ProjectedGradient<Lane>::search(s, lanes);
  }

  // Brings the trial point back to curved rows by Newton's method, x <- x - A'(A A')^-1 c(x), with
  // A taken anew at each iterate. Rows that it has come to violate join the working set. If that
  // fails, or the objective has not fallen, the step is halved.
  GRADPROJ_INLINE void return_to_rows(State& s, Mask<Lane> lanes) {
    constexpr double kMostCorrections = 12;
    constexpr double kContraction = 0.9;  // of the miss, without which Newton's method is given up
    constexpr double kShareOfTolerance = 1e-4;  // to which it goes on while it can
    const double tolerance = s.problem.tolerance;
    const Mask<Lane> first = lanes && s.step.is(StepKind::ray_end);
    corrections_.set(first, 0);
    last_miss_.set(first, kInfinity);

    const Lane miss = hold_violated_rows(s, s.qp, lanes);
    const Mask<Lane> finite = has_finite_values(s.model);
    const Mask<Lane> converging =
        finite && miss < kContraction * last_miss_() && corrections_() < kMostCorrections;
    const Mask<Lane> restored =
        finite && (miss <= kShareOfTolerance * tolerance || (!converging && miss <= tolerance));
    const Mask<Lane> correcting = lanes && !restored && converging;
    if (any(correcting)) {
      last_miss_.set(correcting, miss);
      corrections_.increment(correcting);
      correct(s, correcting);
    }

    // The change of f, less the part that is only due to what is left of the rows' residuals.
    const Lane objective = s.model.objective();
    const Mask<Lane> fell = objective < s.iterate.objective() ||
                            (ray_merit(s) <= s.step.merit() + merit_noise(s) &&
                             objective <= s.iterate.objective() + negligible_change(s));
    const Mask<Lane> failed = lanes && !correcting && !(restored && fell);
    if (any(failed)) halve(s, s.qp, failed);
  }

 private:
  // Returns the largest residual of the working set, in the units of the KKT check.
  GRADPROJ_INLINE static Lane hold_violated_rows(const Core<Lane>& core, Subproblem<Lane>& qp,
                                                 Mask<Lane> lanes) {
    const int n = core.n();
    Lane worst = 0;
    for (int k = 0; k < n + core.m(); ++k) {
      const Lane value = core.model.value()[k];
      const Lane lower = core.model.lower()[k];
      const Lane upper = core.model.upper()[k];
      Lane& side = qp.side[k];
      // A bound cannot be violated, but it may have stopped the last correction.
      const Mask<Lane> stopping = core.step.is(StepKind::correcting) && k < n;
      set_if(lanes && (value < lower || (stopping && value == lower)), side, Lane(1));
      set_if(lanes && (value > upper || (stopping && value == upper)), side, Lane(-1));
      const Lane target = select(side > 0.0, lower, upper);
      const Lane size =
          k < n ? max(abs(target), Lane(1)) : row_size(core.model, core.scaling, k - n, target);
      worst = max(worst, keep(side != 0.0, abs(value - target) / size));
    }
    return worst;
  }

  GRADPROJ_INLINE static void correct(State& s, Mask<Lane> lanes) {
    const Lane alpha = s.step.length();
    eliminate_working_set(s, s.qp, s.basis, lanes);
    for (int i = 0; i < s.n(); ++i) {
      for_each_distinct(
          s.basis.owner(i), lanes && s.basis.holds_row(i), [&](int k, Mask<Lane> same) {
            const Lane miss = s.model.value()[k] - s.model.side(k, s.qp.side[k] > 0.0);
            subtract_multiple_if(same, s.step.correction(), miss / square(alpha), s.basis.row(i),
                                 s.n());
          });
    }
    s.step.kind.set(lanes, StepKind::correcting);
    place_trial(s, lanes, alpha);
  }

  GRADPROJ_INLINE void halve(Core<Lane>& core, Subproblem<Lane>& qp, Mask<Lane> lanes) {
    const Lane alpha = 0.5 * core.step.length();
    const Lane distance = alpha * core.step.size();
    fill_if(lanes, core.step.correction(), 0, core.n());
    copy_if(lanes, qp.side(), searched_side_(), core.n() + core.m());
    radius_.set(lanes, distance);
    core.step.kind.set(lanes, StepKind::ray_end);
    const Mask<Lane> lost = lanes && !(distance > kLostMove);
    place_trial(core, lanes, alpha);
    if (any(lost)) revisit(core, lost);
  }

  Cell<Lane> radius_;  // how far the tangent is followed
  Cell<Lane> corrections_;
  Cell<Lane> last_miss_;
  Array<Lane> searched_side_;  // the working set along which the search went
};

struct ReturnToRows : OwnStage<RosenRule, Phase::accepted> {
  GRADPROJ_INLINE static bool serves(const Problem& problem) { return !problem.linear_rows; }

  template <class Lane>
  GRADPROJ_STAGE static void run(State<Lane>& s, Mask<Lane> accepted) {
    const Mask<Lane> lanes = accepted && s.step.is_past_ray_search();
    if (any(lanes)) s.own.return_to_rows(s, lanes);
  }
};

struct Rosen : FeasiblePointMethod<ActiveSetWalk<RosenRule>, ReturnToRows> {
  static constexpr MethodInfo kInfo{
      .name = "rosen",
      .summary = "the gradient projected on the active constraints, with Newton restoration",
      .takes = Takes::any_model,
      .max_iterations = 20000,
      .line_search = LineSearchKind::regula_falsi,
      .any_line_search = true,
      .options = {{.name = "early-drop",
                   .summary = "leave a face before its minimum is reached",
                   .value = 1,
                   .choices = "off|on"}},
  };
};

}  // namespace gradproj::kernels
