// Looks at the KKT system of an optimal point, whichever method found it: is the point an isolated
// minimum, and how does it move with the parameters?
#pragma once

#include "kernels/stages/curvature.hpp"
#include "kernels/stages/evaluate.hpp"
#include "kernels/stages/gram_schmidt.hpp"

namespace gradproj::kernels {

// Differentiating the KKT conditions by p (Fiacco 1976) gives a projection with no inequalities, so
//
//   dx/dp = sum r_i t_i over the owned rows - sum (t_i'q) t_i over the free ones,
//
// with q = d(grad L)/dp, and r = d(side - value)/dp of the row's owner. The objective's derivative
// is df/dp at a fixed point, plus the sum of y r.
template <class Lane>
GRADPROJ_STAGE void differentiate_solution(const Slot<Lane>& slot, Mask<Lane> lanes) {
  const Problem& problem = slot.problem;
  const Basis<Lane> basis(slot);
  const int n = basis.n;
  const int count = n + slot.m();
  const int reported = problem.reported_n;
  for (int p = 0; p < problem.sensitivity_count; ++p) {
    const Vec<Lane> report =
        slot[V::report].from(problem.dual_count + p * report_size_per_parameter(n, slot.m()));
    const Vec<Lane> dx = basis.z;
    Lane df = report[0];
    fill(dx, 0, n);
    for (int i = 0; i < n; ++i) {
      Lane multiple = dot(basis.t[i], report.from(1), n);
      for_each_distinct(basis.owner[i], lanes && !basis.is_free(i), [&](int k, Mask<Lane> same) {
        const Lane rate =
            select(slot[V::side][k] > 0.0, report[1 + n + k], report[1 + n + count + k]);
        set_if(same, multiple, -rate);
        set_if(same, df, mul_add(slot[V::dual][k], rate, df));
      });
      subtract_multiple(dx, multiple, basis.t[i], n);
    }

    const Mask<Lane> exists = lanes && is_finite(df + dot(dx, dx, n));
    const Vec<Lane> out = slot[V::result].from(static_cast<int>(ResultField::count) + reported +
                                               problem.dual_count + p * (1 + reported));
    set_if(exists, out[0], problem.sense * df + 0.0);
    for (int j = 0; j < reported; ++j) set_if(exists, out[1 + j], dx[j] + 0.0);
  }
}

// Whether the curvature fades as the minimum is neared, as that of x^4 does. It is then quite
// another some Newton steps away. Overwrites the evaluation.
template <class Lane>
GRADPROJ_RARE Mask<Lane> is_degenerate(const Slot<Lane>& slot, Mask<Lane> lanes) {
  constexpr double kSteps = 10;
  const Basis<Lane> basis(slot);
  const Vec<Lane> d = slot[V::direction];
  fill_if(lanes, d, 0, basis.n);
  for (int i = 0; i < basis.n; ++i) {
    subtract_multiple_if(lanes && basis.is_free(i), d, dot(basis.t[i], slot[V::residual], basis.n),
                         basis.t[i], basis.n);
  }
  const Lane here = curvature_along(slot, d).value;
  subtract_multiple_if(lanes, slot[V::value], Lane(-kSteps), d, basis.n);
  evaluate_again(slot);
  return lanes && abs(curvature_along(slot, d).value - here) > 0.5 * abs(here);
}

// How far variable j of an optimal point may be from the isolated minimum itself.
template <class Lane>
GRADPROJ_INLINE Lane uncertainty(const Slot<Lane>& slot, int j) {
  const Basis<Lane> basis(slot);
  Lane compliance = 0;
  for (int i = 0; i < basis.n; ++i) compliance += keep(basis.is_free(i), square(basis.t[i][j]));
  return sqrt(compliance * negligible_decrement(slot));
}

struct Inspect {
  static constexpr Phase kPhase = Phase::solved;
  GRADPROJ_INLINE static bool serves(const Problem& problem) { return inspects_solutions(problem); }

  template <class Lane>
  GRADPROJ_STAGE static void run(const Slot<Lane>& slot, Mask<Lane> active) {
    const Problem& problem = slot.problem;
    const int n = slot.n();
    copy_if(active, slot[V::value], slot[V::point], n);
    copy_if(active, slot[V::multiplier].from(n), slot[V::dual].from(n), slot.m());
    slot.set(active, S::residual_weight, 1);
    slot.set(active, S::mending, 1);
    multiply_shared_rows(slot);
    run_tape(slot, Segment::values, Segment::hessian);
    mend_derivatives(slot);
    if (!problem.scaled) evaluate_final_hessian(slot);
    if (problem.sensitivity_count > 0) ask_model(slot, Segment::report);
    const Lane hessian_scale = measure_scales(slot, active, true).hessian;
    const Mask<Lane> lanes = active && is_finite(hessian_scale) && problem.has_hessian;
    slot.set(lanes, S::hessian_scale, hessian_scale);
    slot.set(lanes, S::use_secant, 0);
    slot.set(lanes, S::confirming, 1);

    // The face is that of the constraints that hold with force. It is regular if those are
    // independent, and no other constraint is active.
    Lane active_count = 0;
    for (int k = 0; k < n + slot.m(); ++k) {
      const Mask<Lane> held = holds_with_force(slot, k);
      const Lane value = slot[V::value][k];
      const Lane slack = min(value - slot[V::lower][k], slot[V::upper][k] - value);
      set_if(lanes, slot[V::side][k],
             keep(held, select(slot[V::dual][k] < 0.0, Lane(-1), Lane(1))));
      active_count += keep(held || slack <= 1e-8 * slot[V::norm][k], Lane(1));
    }
    GramSchmidt::run(slot, lanes);
    for (int i = 0; i < n; ++i) active_count -= keep(slot[V::owner][i] >= 0.0, Lane(1));

    const Lane unit = objective_span(slot);
    const Mask<Lane> saddle =
        problem.classify ? lanes && examine_escape(slot).downwards : no_lanes<Lane>();
    if (problem.classify) measure_rounding(slot, active);
    // Near a degenerate minimum the curvature vanishes more slowly than the KKT error. Where it is
    // small beside what the instance has seen, that may also be down to a far start.
    const Lane resolution = sqrt(slot[S::residual_size] * unit);
    Mask<Lane> curved = lanes && !slot.flag(S::shift) && face_condition(slot) < 1e10 &&
                        slot[S::spread] * max(resolution, 1e-9 * unit) < 1.0;
    const Mask<Lane> faint = curved && slot[S::spread] * slot[S::objective_range] > 1e3;
    if (any(faint)) curved = curved && !is_degenerate(slot, faint);

    if (problem.sensitivity_count > 0) differentiate_solution(slot, curved && active_count == 0.0);
    if (problem.classify) {
      const Vec<Lane> units =
          slot[V::result].from(problem.result_count - classification_size(problem));
      for (int j = 0; j < problem.reported_n; ++j) {
        const Lane blurred = keep(curved, uncertainty(slot, j)) / kShareThatIsZero;
        set_if(active, units[j], max(max(slot[V::scale][j], slot[V::first_unit][j]), blurred));
      }
      set_if(active, units[problem.reported_n], unit + slot[S::rounding] / problem.tolerance);
      set_if(active, units[problem.reported_n + 1],
             select(curved, Lane(code(PointKind::isolated)),
                    select(saddle, Lane(code(PointKind::saddle)), Lane(code(PointKind::flat)))));
    }
    slot.move_to(active, Phase::finished);
  }
};

}  // namespace gradproj::kernels
