// The start of a feasible-point method: relaxation for linear rows, then the restoration phase,
// which can also prove that there is no feasible point. Iterations count from the start it finds.
#pragma once

#include "kernels/driver/restore.hpp"
#include "kernels/methods/feasible/feasible_state.hpp"

namespace gradproj::kernels {

// The relaxation of Motzkin and Schoenberg (1954): reflect the point in the row that it violates
// most. Reflection reaches the inside of a solid polyhedron in finitely many steps; an equality is
// projected on instead. Sets the move d, and returns the lanes that have one.
template <class Lane>
GRADPROJ_STAGE Mask<Lane> relax_linear_rows(const Point<Lane>& at, Mask<Lane> lanes, Vec<Lane> d) {
  constexpr int kMostPasses = 200;  // since it cannot tell an empty set
  constexpr double kMet = 1e-12;    // beside the row's norm
  const int n = at.n();
  const Evaluation<Lane>& model = at.model;
  const int first = at.problem.linear_rows ? 0 : at.problem.jacobian.first_constant_row;
  const ConstVec<Lane> value = model.value();
  const ConstVec<Lane> lower = model.lower();
  const ConstVec<Lane> upper = model.upper();
  const ConstVec<Lane> norm = at.scaling.norm();
  fill_if(lanes, d, 0, n);

  Mask<Lane> running = lanes;
  for (int pass = 0; pass < kMostPasses && any(running); ++pass) {
    Lane worst = kMet;
    Lane row = -1;
    Lane gap = 0;
    for (int i = first, k = n + first; i < at.m(); ++i, ++k) {
      const Lane c = value[k] + row_dot(model, i, d);
      const Lane miss = c - clamp(c, lower[k], upper[k]);
      const Mask<Lane> worse = running && abs(miss) > worst * norm[k] && norm[k] > kTiny;
      set_if(worse, worst, abs(miss) / norm[k]);
      set_if(worse, row, Lane(i));
      set_if(worse, gap, select(abs(miss) < upper[k] - lower[k], 2.0 * miss, miss));
    }
    running = running && row >= 0.0;
    for_each_distinct(row, running, [&](int i, Mask<Lane> same) {
      subtract_row_if(model, same, d, gap / row_square(model, i), i);
    });
    for (int j = 0; j < n; ++j)
      set_if(running, d[j], clamp(d[j], lower[j] - value[j], upper[j] - value[j]));
  }
  const Lane size = at.scaling.size_of(d);
  return lanes && size > 0.0 && is_finite(size);
}

// Lanes that it leaves in their phase are feasible, and are the method's to move.
struct PhaseOne : Stage<FeasibleState, Phase::measured> {
  template <class Lane>
  GRADPROJ_STAGE static void run(FeasibleState<Lane>& s, Mask<Lane> measured) {
    const Mask<Lane> active = measured && !s.instance.has_feasible_start();
    if (!any(active)) return;
    const Mask<Lane> restoring = active && s.model.restoring();
    if (any(restoring)) go_on_restoring(s, restoring);

    const Mask<Lane> rounded_off = s.restoration.had_setback() && is_nearly_feasible(s);
    Mask<Lane> outside = active && !restoring && !is_feasible(s) && !rounded_off;
    const Mask<Lane> found = active && !restoring && !outside;
    s.instance.note_feasible_start(found);
    s.instance.restart_count(found);
    s.progress.restart(found);
    s.claim.reset(found, s.problem.tolerance);
    s.step.curvature.set(found, 0);
    s.step.kind.set(found, StepKind::start);

    if (any(outside && s.step.is(StepKind::start))) {
      const Mask<Lane> relaxed =
          relax_linear_rows(s, outside && s.step.is(StepKind::start), s.step.direction());
      force_step(s, relaxed);
      outside = outside && !relaxed;
    }
    if (any(outside)) enter_restoration(s, outside);
  }

 private:
  template <class Lane>
  GRADPROJ_INLINE static void go_on_restoring(SolverState<Lane>& s, Mask<Lane> lanes) {
    constexpr double kMostIterations = 500;  // in one attempt, whatever the method's own limit
    learn_from_line_search(s, lanes && s.step.is(StepKind::search));
    track_progress(s, lanes);
    s.restoration.aim_at_feasibility(lanes);
    review_restoration(s, lanes);
    const Mask<Lane> spent =
        s.instance.iterations() - s.instance.iterations_before_attempt() >= kMostIterations;
    s.instance.template stop<Status::stalled>(lanes && s.instance.in(Phase::measured) && spent);
    const Mask<Lane> stepping = lanes && s.instance.in(Phase::measured);
    choose_working_set(s, s.qp, stepping);
    s.instance.move_to(stepping, Phase::active_set);
  }
};

}  // namespace gradproj::kernels
