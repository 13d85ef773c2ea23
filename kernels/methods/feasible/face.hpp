// The face on which a feasible point lies, in the Euclidean norm: the free rows of the basis are
// orthonormal, so P = sum t t' over them, and the owned rows are those of (A A')^-1 A.
#pragma once

#include "kernels/driver/solver_state.hpp"
#include "kernels/qp/active_set/goldfarb_idnani.hpp"

namespace gradproj::kernels {

// The slack at which constraint k counts as active. A step lands on a bound exactly, but on a row
// only to within the rounding that it has gathered, beside its norm and its value.
template <class Lane>
GRADPROJ_INLINE Lane active_slack(const Point<Lane>& at, int k) {
  constexpr double kShareOfNorm = 1e-10;
  constexpr double kShareOfValue = 1e-13;
  return k < at.n()
             ? Lane(0)
             : kShareOfNorm * at.scaling.norm()[k] + kShareOfValue * abs(at.model.value()[k]);
}

// +1 if the lower side of constraint k is the nearer, and else -1.
template <class Lane>
GRADPROJ_INLINE Lane nearer_side(const Evaluation<Lane>& model, int k) {
  const Lane value = model.value()[k];
  return select(value - model.lower()[k] <= model.upper()[k] - value, Lane(1), Lane(-1));
}

// Makes the active constraints the working set, and builds its basis.
template <class Lane>
GRADPROJ_STAGE void hold_active_constraints(const Point<Lane>& at, Subproblem<Lane>& qp,
                                            NullSpaceBasis<Lane>& basis, Mask<Lane> lanes) {
  for (int k = 0; k < at.n() + at.m(); ++k)
    set_if(lanes, qp.side[k],
           keep(at.model.slack(k) <= active_slack(at, k), nearer_side(at.model, k)));
  eliminate_working_set(at, qp, basis, lanes);
}

// Makes the working set that of the steepest feasible direction, the projection of -g on the
// tangent cone. That is a non-negative least-squares problem, which cannot cycle.
template <class Lane>
GRADPROJ_STAGE void hold_steepest_face(SolverState<Lane>& s, Mask<Lane> lanes) {
  const Evaluation<Lane>& model = s.model;
  Scratch<Lane> scratch(s.workspace);
  const StepBounds<Lane> cone(scratch, s.n() + s.m());
  for (int k = 0; k < s.n() + s.m(); ++k) {
    const Lane value = model.value()[k];
    const Lane near = active_slack(s, k);
    cone.below[k] =
        keep(value - model.lower()[k] > near && !model.is_equality(k), Lane(-kInfinity));
    cone.above[k] = keep(model.upper()[k] - value > near && !model.is_equality(k), Lane(kInfinity));
  }
  s.bfgs.set_aside(lanes);
  project_gradient_within(s, 1.0 / max(s.scaling.gradient_size(), Lane(kTiny)), cone, s.step, s.qp,
                          s.basis, lanes);
}

// direction = -P vector. Returns |P vector|^2.
template <class Lane>
GRADPROJ_STAGE Lane project_against(const Subproblem<Lane>& qp, const NullSpaceBasis<Lane>& basis,
                                    Mask<Lane> lanes, ConstVec<Lane> vector, Vec<Lane> direction) {
  Lane length = descend_on_face(basis, lanes, vector, direction);
  // A held bound stays exactly where it is.
  for (int j = 0; j < basis.n(); ++j) set_if(lanes && qp.holds(j), direction[j], Lane(0));
  return length;
}

template <class Lane>
struct BasisChange {
  Mask<Lane> lanes;
  Lane row;
};

// Rosen's drop recurrence.
template <class Lane>
GRADPROJ_STAGE void release_row(const Point<Lane>& at, Subproblem<Lane>& qp,
                                NullSpaceBasis<Lane>& basis, Mask<Lane> lanes, Lane row) {
  BasisUpdate<Lane> update(basis, at);
  update.take_pivot_row(lanes, row);
  const Lane length = dot(update.y, update.y, at.n());
  for (int i = 0; i < at.n(); ++i) {
    update.beta[i] = dot(basis.row(i), update.y, at.n()) / length;
    basis.for_each_owner(i, lanes && row == Lane(i),
                         [&](int k, Mask<Lane> same) { set_if(same, qp.side[k], Lane(0)); });
  }
  update.drop(lanes, row, length);
}

}  // namespace gradproj::kernels
