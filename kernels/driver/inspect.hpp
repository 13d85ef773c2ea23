#pragma once

#include "kernels/driver/solver_state.hpp"
#include "kernels/optimality/sensitivity.hpp"
#include "kernels/qp/active_set/gram_schmidt.hpp"

namespace gradproj::kernels {

// Looks at the KKT system of an optimal point, whichever method found it: is the point an isolated
// minimum, and how does it move with the parameters?
struct Inspect : Stage<SolverState, Phase::solved> {
  GRADPROJ_INLINE static bool serves(const Problem& problem) { return inspects_solutions(problem); }

  template <class Lane>
  GRADPROJ_STAGE static void run(SolverState<Lane>& s, Mask<Lane> active) {
    GRADPROJ_REQUIRE(active, s.instance.is_optimal());
    const Problem& problem = s.problem;
    evaluate_at_solution(s, active);
    const Lane curvature = s.scaling.measure(active, s.model, s.units, true).hessian;
    const Mask<Lane> lanes = active && is_finite(curvature) && problem.has_hessian;
    s.scaling.set_curvature(lanes, curvature);
    const Mask<Lane> regular = build_critical_face(s, lanes);

    const Lane span = objective_span(s);
    const Mask<Lane> saddle = problem.classify
                                  ? lanes && examine_negative_curvature(s, s.qp, s.bfgs).found
                                  : no_lanes<Lane>();
    if (problem.classify) s.iterate.measure_rounding(active, s.model, s.scaling);
    const Mask<Lane> isolated = is_isolated_minimum(s, s.qp, s.basis, lanes);
    if (problem.sensitivity_count > 0)
      differentiate_solution(s, s.qp, s.basis, isolated && regular, s.result.sensitivities());
    if (problem.classify) {
      for (int j = 0; j < problem.reported_n; ++j) {
        const Lane blurred = keep(isolated, uncertainty(s, s.basis, j)) / kShareThatIsZero;
        set_if(active, s.result.units()[j],
               max(max(s.scaling.scale()[j], s.units.first()[j]), blurred));
      }
      set_if(active, s.result.objective_unit(), span + s.iterate.rounding() / problem.tolerance);
      set_if(active, s.result.point_kind(),
             select(isolated, Lane(code(PointKind::isolated)),
                    select(saddle, Lane(code(PointKind::saddle)), Lane(code(PointKind::flat)))));
    }
    s.instance.move_to(active, Phase::finished);
  }

 private:
  // With the exact Hessian, for the multipliers that the KKT check accepted.
  template <class Lane>
  GRADPROJ_INLINE static void evaluate_at_solution(Point<Lane>& at, Mask<Lane> lanes) {
    Evaluation<Lane>& model = at.model;
    const int n = at.n();
    copy_if(lanes, model.trial_point(), at.iterate.point(), n);
    copy_if(lanes, model.trial_multiplier().from(n), at.iterate.dual().from(n), at.m());
    model.set_residual_curvature(lanes, lanes);
    model.use_strong_zeros(lanes);
    multiply_constant_rows(model, at.instance.occupied());
    model.run(Segment::values, Segment::hessian);
    repair_derivatives(model, at.instance.occupied());
    if (!at.problem.hessian_at_every_point) evaluate_final_hessian(model);
    if (at.problem.sensitivity_count > 0)
      model.run_with_strong_zeros(all_lanes<Lane>(), Segment::report, Segment::report);
  }

  // Builds the basis of the strongly active constraints. Returns the lanes in which those are
  // independent, and no other is active.
  template <class Lane>
  GRADPROJ_INLINE static Mask<Lane> build_critical_face(SolverState<Lane>& s, Mask<Lane> lanes) {
    s.bfgs.set_aside(lanes);
    s.qp.confirming.raise(lanes);
    Lane without_a_row = 0;
    for (int k = 0; k < s.n() + s.m(); ++k) {
      const Mask<Lane> held = is_strongly_active(s, k);
      set_if(lanes, s.qp.side[k], keep(held, select(s.iterate.dual()[k] < 0.0, Lane(-1), Lane(1))));
      without_a_row +=
          keep(held || s.model.slack(k) <= kActiveSlack * s.scaling.norm()[k], Lane(1));
    }
    // A variable that is in no formula makes the minimum one of many, so it gets no curvature.
    build_basis(s, s.bfgs, s.control.regularization(), s.qp, s.basis, lanes,
                /*relaxed=*/no_lanes<Lane>());
    for (int i = 0; i < s.n(); ++i) without_a_row -= keep(!s.basis.is_free(i), Lane(1));
    return without_a_row == 0.0;
  }
};

}  // namespace gradproj::kernels
