// Rosen's gradient projection (1960, 1961), as in Himmelblau (1972), sections 6.3.1 and 6.3.2.
#pragma once

#include "kernels/methods/feasible_point.hpp"

namespace gradproj::kernels {

// Brings the trial point back to curved rows by Newton's method, x <- x - A'(A A')^-1 c(x), with A
// taken anew at each iterate. Rows that it has come to violate join the working set. If that fails,
// or the objective has not fallen, the step is halved.
struct RestoreOnRows {
  static constexpr Phase kPhase = Phase::accepted;

  template <class Lane>
  GRADPROJ_STAGE static void run(const Slot<Lane>& slot, Mask<Lane> accepted) {
    constexpr double kMaxCorrections = 12;
    const Mask<Lane> lanes =
        accepted && slot[S::step_kind] >= code(StepKind::chosen) && !slot.problem.linear_rows;
    if (!any(lanes)) return;
    const Mask<Lane> first = lanes && slot.is(StepKind::chosen);
    slot.set(first, S::search_passes, 0);
    slot.set(first, S::best_value, kInfinity);

    const Lane miss = hold_violated_rows(slot, lanes);
    const Mask<Lane> finite = trial_merit(slot).finite;
    const Mask<Lane> converging =
        finite && miss < 0.9 * slot[S::best_value] && slot[S::search_passes] < kMaxCorrections;
    const Mask<Lane> restored = finite && (miss <= 1e-4 * slot.problem.tolerance ||
                                           (!converging && miss <= slot.problem.tolerance));
    const Mask<Lane> correcting = lanes && !restored && converging;
    if (any(correcting)) {
      slot.set(correcting, S::best_value, miss);
      slot.set(correcting, S::search_passes, slot[S::search_passes] + 1.0);
      correct(slot, correcting);
    }

    // The change of f, less the part that is only due to what is left of the rows' residuals.
    const Mask<Lane> fell =
        slot[S::trial_objective] < slot[S::objective] ||
        (ray_merit(slot) <= slot[S::merit] + merit_noise(slot) &&
         slot[S::trial_objective] <=
             slot[S::objective] + slot.problem.tolerance * objective_unit(slot));
    const Mask<Lane> failed = lanes && !correcting && !(restored && fell);
    if (any(failed)) halve(slot, failed);
  }

 private:
  // Returns the largest residual of the working set, in the units of the KKT check.
  template <class Lane>
  GRADPROJ_INLINE static Lane hold_violated_rows(const Slot<Lane>& slot, Mask<Lane> lanes) {
    Lane worst = 0;
    for (int k = 0; k < slot.n() + slot.m(); ++k) {
      const Lane value = slot[V::value][k];
      const Lane lower = slot[V::lower][k];
      const Lane upper = slot[V::upper][k];
      Lane& side = slot[V::side][k];
      // A bound cannot be violated, but it may have stopped the last correction.
      const Mask<Lane> stopping = slot.is(StepKind::correcting) && k < slot.n();
      set_if(lanes && (value < lower || (stopping && value == lower)), side, Lane(1));
      set_if(lanes && (value > upper || (stopping && value == upper)), side, Lane(-1));
      const Lane target = select(side > 0.0, lower, upper);
      const Lane unit =
          k < slot.n() ? max(abs(target), Lane(1)) : row_size(slot, k - slot.n(), target);
      worst = max(worst, keep(side != 0.0, abs(value - target) / unit));
    }
    return worst;
  }

  template <class Lane>
  GRADPROJ_INLINE static void correct(const Slot<Lane>& slot, Mask<Lane> lanes) {
    const Lane alpha = slot[S::step_length];
    eliminate_working_set(slot, lanes);
    for (int i = 0; i < slot.n(); ++i) {
      const Lane owner = slot[V::owner][i];
      for_each_distinct(owner, lanes && owner >= Lane(slot.n()), [&](int k, Mask<Lane> same) {
        const Lane miss = slot[V::value][k] -
                          select(slot[V::side][k] > 0.0, slot[V::lower][k], slot[V::upper][k]);
        subtract_multiple_if(same, slot[V::bend], miss / square(alpha), slot.matrix(V::basis)[i],
                             slot.n());
      });
    }
    slot.set(lanes, S::step_kind, code(StepKind::correcting));
    place_trial(slot, lanes, alpha);
  }

  template <class Lane>
  GRADPROJ_INLINE static void halve(const Slot<Lane>& slot, Mask<Lane> lanes) {
    const Lane alpha = 0.5 * slot[S::step_length];
    const Lane distance = alpha * slot[S::step_size];
    fill_if(lanes, slot[V::bend], 0, slot.n());
    copy_if(lanes, slot[V::side], slot[V::own], slot.n() + slot.m());
    slot.set(lanes, S::radius, distance);
    slot.set(lanes, S::step_kind, code(StepKind::chosen));
    const Mask<Lane> lost = lanes && !(distance > 1e-15);
    place_trial(slot, lanes, alpha);
    if (any(lost)) revisit(slot, lost);
  }
};

struct Rosen {
  enum Option : int { kEarlyDrop };

  struct Rule : ProjectedGradient {
    template <class Lane>
    GRADPROJ_INLINE static Mask<Lane> drops_early(const Slot<Lane>& slot) {
      return no_lanes<Lane>() || slot.problem.option[kEarlyDrop] != 0;
    }

    template <class Lane>
    GRADPROJ_INLINE static void search(const Slot<Lane>& slot, Mask<Lane> lanes) {
      if (!slot.problem.linear_rows) {
        // The tangent is followed only as far as restoration has lately succeeded from, and a bit.
        const Lane radius = min(2.0 * slot[S::radius], Lane(1e22));
        slot.set(lanes, S::radius, radius);
        slot.set(lanes, S::longest,
                 min(slot[S::longest], radius / scaled_size(slot, slot[V::direction])));
        copy_if(lanes, slot[V::own], slot[V::side], slot.n() + slot.m());
      }
      ProjectedGradient::search(slot, lanes);
    }
  };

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
      .own_rows = [](int n, int m) { return n + m; },
  };

  using Search = Stages<LineSearch, RaySearch>;
  using Advance = FeasiblePointStages<ActiveSetWalk<Rule>, RestoreOnRows>;
};

}  // namespace gradproj::kernels
