// What the KKT system of an optimal point says, given the basis of its strongly active constraints.
#pragma once

#include "kernels/core/evaluate.hpp"
#include "kernels/optimality/newton_decrement.hpp"
#include "kernels/qp/active_set/uses_of_basis.hpp"

namespace gradproj::kernels {

// Differentiating the KKT conditions by p (Fiacco 1976) gives a subproblem with no inequalities, so
//
//   dx/dp = sum r_i t_i over the owned rows - sum (t_i'q) t_i over the free ones,
//
// with q = d(grad L)/dp, and r = d(side - value)/dp of the row's owner. The objective's derivative
// is df/dp at a fixed point, plus the sum of y r.
template <class Lane>
GRADPROJ_STAGE void differentiate_solution(const Point<Lane>& at, const Subproblem<Lane>& qp,
                                           const NullSpaceBasis<Lane>& basis, Mask<Lane> lanes,
                                           Vec<Lane> sensitivities) {
  const Problem& problem = at.problem;
  const int n = at.n();
  const int count = n + at.m();
  const int reported = problem.reported_n;
  Scratch<Lane> scratch(at.workspace);
  const Vec<Lane> dx = scratch.vector();
  for (int p = 0; p < problem.sensitivity_count; ++p) {
    const ConstVec<Lane> report =
        at.model.report().from(problem.dual_count + p * report_size_per_parameter(n, at.m()));
    Lane df = report[0];
    fill(dx, 0, n);
    for (int i = 0; i < n; ++i) {
      Lane multiple = dot(basis.row(i), report.from(1), n);
      basis.for_each_owner(i, lanes, [&](int k, Mask<Lane> same) {
        const Lane rate = select(qp.side[k] > 0.0, report[1 + n + k], report[1 + n + count + k]);
        set_if(same, multiple, -rate);
        set_if(same, df, mul_add(at.iterate.dual()[k], rate, df));
      });
      subtract_multiple(dx, multiple, basis.row(i), n);
    }

    const Mask<Lane> exists = lanes && is_finite(df + dot(dx, dx, n));
    const Vec<Lane> out = sensitivities.from(p * (1 + reported));
    set_if(exists, out[0], problem.sense * df + 0.0);
    for (int j = 0; j < reported; ++j) set_if(exists, out[1 + j], dx[j] + 0.0);
  }
}

// Whether the curvature fades as the minimum is neared, as that of x^4 does. It is then quite
// another some Newton steps away. Leaves the model evaluated there.
template <class Lane>
GRADPROJ_STAGE Mask<Lane> is_degenerate(Point<Lane>& at, const NullSpaceBasis<Lane>& basis,
                                        Mask<Lane> lanes) {
  constexpr double kSteps = 10;  // x^4 has its minimum three steps away, so this is well beyond
  Scratch<Lane> scratch(at.workspace);
  const Vec<Lane> d = scratch.vector();
  descend_on_face(basis, lanes, at.iterate.residual(), d);
  const Lane here = curvature_along(at.model, d).value;
  subtract_multiple_if(lanes, at.model.trial_point(), Lane(-kSteps), d, at.n());
  evaluate_again(at.model, at.instance.occupied());
  return lanes && abs(curvature_along(at.model, d).value - here) > 0.5 * abs(here);
}

// The lanes whose reduced Hessian is clearly positive definite. May leave the model evaluated
// elsewhere.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> is_isolated_minimum(Point<Lane>& at, const Subproblem<Lane>& qp,
                                               const NullSpaceBasis<Lane>& basis,
                                               Mask<Lane> lanes) {
  constexpr double kLeastShareOfSpan = 1e-9;  // for the least curvature to be more than rounding
  constexpr double kFaint = 1e3;              // the objective's range over that curvature
  // Near a degenerate minimum the curvature vanishes more slowly than the KKT error. Where it is
  // faint beside what the instance has seen, that may also be down to a far start.
  const Lane span = objective_span(at);
  const Lane resolution = sqrt(at.iterate.residual_size() * span);
  const Mask<Lane> curved = lanes && !qp.is_shifted() &&
                            face_condition(at.model, basis) < kIllConditioned &&
                            qp.inverse_trace() * max(resolution, kLeastShareOfSpan * span) < 1.0;
  const Mask<Lane> faint = curved && qp.inverse_trace() * at.scaling.objective_range() > kFaint;
  return any(faint) ? curved && !is_degenerate(at, basis, faint) : curved;
}

// How far variable j of an optimal point may be from the isolated minimum itself.
template <class Lane>
GRADPROJ_INLINE Lane uncertainty(const Point<Lane>& at, const NullSpaceBasis<Lane>& basis, int j) {
  Lane inverse_curvature = 0;
  for (int i = 0; i < at.n(); ++i)
    inverse_curvature += keep(basis.is_free(i), square(basis.row(i)[j]));
  return sqrt(inverse_curvature * negligible_decrement(at));
}

}  // namespace gradproj::kernels
