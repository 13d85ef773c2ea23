#pragma once

#include "kernels/driver/solver_state.hpp"
#include "kernels/globalization/backtracking.hpp"
#include "kernels/units/revision.hpp"

namespace gradproj::kernels {

// Without a finite Hessian, the estimate of it says how steep each variable is.
template <class Lane>
GRADPROJ_INLINE void measure_kkt(Point<Lane>& at, const Bfgs<Lane>& bfgs, Mask<Lane> lanes,
                                 bool in_units) {
  const Mask<Lane> estimated = lanes && bfgs.in_use() && in_units;
  for (int j = 0, end = any(estimated) ? at.n() : 0; j < end; ++j)
    at.scaling.estimate_missing_curvature(estimated, j, bfgs.estimate()[j][j]);
  at.iterate.measure_violation(lanes, at.model, at.scaling);
  at.iterate.measure_stationarity(lanes, at.model, at.scaling, in_units);
}

// Measures the current point again, after its units have changed.
template <class Lane>
GRADPROJ_STAGE void measure_in_units(Point<Lane>& at, const Bfgs<Lane>& bfgs, Mask<Lane> lanes) {
  if (!any(lanes)) return;
  at.scaling.set_curvature(lanes, at.scaling.measure(lanes, at.model, at.units, true).hessian);
  measure_kkt(at, bfgs, lanes, true);
}

template <class Lane>
GRADPROJ_INLINE void revise_and_measure(SolverState<Lane>& s, Mask<Lane> lanes) {
  measure_in_units(s, s.bfgs, revise_units(s, lanes, s.second_order.was_perturbed()));
}

// Makes the accepted trial point the current one, and measures how far it is from a KKT point.
struct MeasurePoint : Stage<SolverState, Phase::accepted> {
  template <class Lane>
  GRADPROJ_STAGE static void run(SolverState<Lane>& s, Mask<Lane> active) {
    const Mask<Lane> starting = s.step.is(StepKind::start);
    const DerivativeSizes<Lane> sizes = measure_derivatives(s, active, active && starting);
    const Mask<Lane> lanes = active && sizes.finite && !overshot_to_edge(s, active, sizes.hessian);
    if (any(active && !lanes))
      backtrack(s, s.control, s.qp, active && !lanes, ratio_where_undefined(s.step));

    s.iterate.move_to_trial_point(lanes, s.model);
    s.iterate.note_start(lanes && starting);
    s.instance.count_iteration(lanes && !starting && !s.step.is(StepKind::resumed));

    const Mask<Lane> usable = is_finite(sizes.hessian) && !s.model.restoring();
    s.scaling.set_curvature(lanes, sizes.hessian);
    s.scaling.widen_objective_range(lanes,
                                    max(s.scaling.gradient_size(), keep(usable, sizes.hessian)));

    measure_kkt(s, s.bfgs, lanes, s.problem.scaled);
    s.incumbent.update(lanes, s);
    s.instance.note_feasible(lanes && is_feasible(s));
    s.instance.move_to(lanes, Phase::measured);
  }

 private:
  template <class Lane>
  GRADPROJ_INLINE static DerivativeSizes<Lane> measure_derivatives(Point<Lane>& at,
                                                                   Mask<Lane> lanes,
                                                                   Mask<Lane> starting) {
    const Problem& problem = at.problem;
    const bool repairable = has_segment(problem, Segment::singularities);
    if (problem.scaled && any(starting)) {
      // Units made from broken derivatives would stay.
      if (repairable) begin_repairs(at, starting && !has_finite_derivatives(at.model));
      fit_units(at, starting);
    }
    for (;;) {
      DerivativeSizes<Lane> sizes = at.scaling.measure(lanes, at.model, at.units, problem.scaled);
      if (!repairable || !begin_repairs(at, lanes && !(sizes.finite && is_finite(sizes.hessian))))
        return sizes;
    }
  }

  // Returns whether any of the lanes is new to them.
  template <class Lane>
  GRADPROJ_INLINE static bool begin_repairs(Point<Lane>& at, Mask<Lane> lanes) {
    lanes = lanes && !at.model.uses_strong_zeros();
    if (!any(lanes)) return false;
    at.model.use_strong_zeros(lanes);
    // From the beginning, or a neighbour's repair would be undone.
    evaluate_again(at.model, at.instance.occupied());
    return true;
  }

  // Whether a full step has overshot on to the edge of the model's domain, such as a small bound
  // under a logarithm. Newton's steps would need many iterations to creep back from there.
  template <class Lane>
  GRADPROJ_INLINE static Mask<Lane> overshot_to_edge(const Core<Lane>& core, Mask<Lane> lanes,
                                                     Lane curvature) {
    constexpr double kSteepening = 1e4;  // beside all that the attempt has seen
    const Mask<Lane> steep = lanes && curvature > kSteepening * core.scaling.objective_range();
    if (!any(steep)) return steep;
    const Mask<Lane> suspect = steep && core.step.is_full_search_step() &&
                               !core.model.restoring() && core.instance.is_first_attempt();
    Scratch<Lane> scratch(core.workspace);
    const Vec<Lane> gradient = scratch.vector();
    lagrangian_gradient(core.model, suspect, core.model.multiplier(), gradient);
    return suspect && dot(gradient, core.step.direction(), core.n()) > 0.0;
  }
};

}  // namespace gradproj::kernels
