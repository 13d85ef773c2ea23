// What the last subproblem has shown of the second-order conditions (Nocedal and Wright,
// section 12.5).
#pragma once

#include "kernels/hessian/bfgs.hpp"
#include "kernels/qp/active_set/null_space_basis.hpp"
#include "kernels/qp/subproblem.hpp"

namespace gradproj::kernels {

// What the step to a point has shown of it.
template <class Lane>
struct Arrival {
  Mask<Lane> strongly_active;  // it was a full step, and held no weakly active constraint
  Mask<Lane> at_vertex;
  Mask<Lane> exact;        // its Hessian was the Lagrangian's, unmodified
  Mask<Lane> superlinear;  // it was shorter than the last at Newton's rate

  GRADPROJ_INLINE Arrival(const Core<Lane>& core, const Subproblem<Lane>& qp,
                          const Bfgs<Lane>& bfgs)
      : strongly_active(core.step.is_full_search_step()), exact(!qp.modified() && !bfgs.in_use()) {
    // Newton's steps shrink only by a half or less where the Hessian tends to a singular one.
    constexpr double kSuperlinearRatio = 0.25;
    constexpr double kLongestLastStep = 1e-2;
    // The step's Hessian weighed the curved rows by the multipliers from before it, which must have
    // been within this share of the new ones.
    constexpr double kMultiplierDrift = 0.1;
    const Problem& problem = core.problem;
    const Step<Lane>& step = core.step;
    const int n = core.n();
    const bool linear_program =
        problem.quadratic && problem.has_hessian && problem.hessian_size == 0;
    const Lane independent_row = keep(!qp.by_pivoting(), Lane(1));
    Lane independent = 0;
    for (int k = 0; k < n + core.m(); ++k) {
      const Mask<Lane> held = qp.holds(k);
      independent += keep(held, k < n ? Lane(1) : independent_row);
      if (!linear_program)
        strongly_active = strongly_active && (!held || is_strongly_active(core, k));
    }
    at_vertex = independent == Lane(n);
    superlinear =
        step.size() <= min(kSuperlinearRatio * step.previous_size(), Lane(kLongestLastStep));
    for (int i = 0; i < problem.jacobian.first_constant_row && !problem.linear_rows; ++i) {
      const Lane y = core.model.multiplier()[n + i];
      exact = exact && abs(y - step.last_multiplier[n + i]) <= kMultiplierDrift * abs(y);
    }
  }
};

// Whether that has shown the sufficient conditions.
template <class Lane>
GRADPROJ_STAGE Mask<Lane> arrived_at_strict_minimum(const Core<Lane>& core,
                                                    const Subproblem<Lane>& qp,
                                                    const Bfgs<Lane>& bfgs) {
  const Arrival<Lane> arrival(core, qp, bfgs);
  const Mask<Lane> newton = arrival.exact && (arrival.superlinear || core.problem.quadratic);
  return arrival.strongly_active && (arrival.at_vertex || newton);
}

// Steps that shrink slowly down to this size are still a creeping approach.
inline constexpr double kLeastCreep = 2 * kEpsilon;

// Newton's steps on x^p shrink by (p - 2) / (p - 1).
template <class Lane>
GRADPROJ_INLINE Mask<Lane> shrinks_slowly(const Step<Lane>& step) {
  // From p = 3 to 20.
  constexpr double kLeastRatio = 0.4;
  constexpr double kLargestRatio = 0.95;
  const Lane ratio = step.size() / step.previous_size();
  return ratio > kLeastRatio && ratio < kLargestRatio;
}

// A fit whose misfit a whole unit hardly changes, in some direction, has often lost sight of a
// parameter, as on the tail of a sigmoid. A long move each way may bring it back.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> is_saturated(const Point<Lane>& at, const Subproblem<Lane>& qp) {
  constexpr double kMisfitOverCurvature = 1e4;
  if (!at.problem.sum_of_squares) return no_lanes<Lane>();
  return qp.inverse_trace() * abs(at.iterate.objective() - at.model.objective_offset()) >
         kMisfitOverCurvature;
}

// The longest free row of the basis, pointing towards 0.
template <class Lane>
GRADPROJ_INLINE void find_least_curvature(const Point<Lane>& at, const NullSpaceBasis<Lane>& basis,
                                          Mask<Lane> lanes, Vec<Lane> direction) {
  const int n = at.n();
  Lane longest = 0;
  for (int i = 0; i < n; ++i) {
    const Lane length = keep(basis.is_free(i), at.scaling.square_of(basis.row(i)));
    copy_if(lanes && length > longest, direction, basis.row(i), n);
    longest = max(longest, length);
  }
  Lane outwards = 0;
  for (int j = 0; j < n; ++j)
    outwards += direction[j] * at.iterate.point()[j] * square(at.scaling.inverse_scale()[j]);
  for (int j = 0; j < n; ++j) set_if(lanes && outwards > 0.0, direction[j], -direction[j]);
}

// What Subproblem::negative_curvature says of the point.
template <class Lane>
struct NegativeCurvature {
  Mask<Lane> found;  // by more than rounding and the tolerance can explain
  Mask<Lane> blind;  // the second derivatives say nothing at all along it
  Lane value;        // for a unit step in the scaled variables, or 0 if rounding can explain it
};

template <class Lane>
GRADPROJ_INLINE NegativeCurvature<Lane> examine_negative_curvature(const Point<Lane>& at,
                                                                   const Subproblem<Lane>& qp,
                                                                   const Bfgs<Lane>& bfgs) {
  // A point that is off a valley's floor by the KKT error sees about that much curvature along it.
  constexpr double kResidualsOfError = 100;
  constexpr double kRoundingOfSpan = 1e-14;
  // Curvature counts above this share of its own terms or of f's span, and a shift above
  // kShareOfHessian of the largest curvature.
  constexpr double kSignificant = 1e-7;
  constexpr double kShareOfHessian = 1e-10;
  const Mask<Lane> shifted = qp.is_shifted() && !bfgs.in_use();
  const DirectionalCurvature<Lane> along = curvature_along(at.model, qp.negative_curvature());
  const Lane length = square(at.scaling.size_of(qp.negative_curvature()));
  const Lane span = objective_span(at);
  const Lane error = kResidualsOfError * at.iterate.residual_size() + kRoundingOfSpan * span;
  const Mask<Lane> on_its_own_scale = along.value < -kSignificant * along.terms - error * length;
  const Mask<Lane> overall =
      qp.shift() > kShareOfHessian * at.scaling.curvature() + kSignificant * span;
  return {shifted && (on_its_own_scale || overall) && at.problem.hessian_size > 0,
          shifted && along.terms <= error * length, keep(on_its_own_scale, along.value / length)};
}

}  // namespace gradproj::kernels
