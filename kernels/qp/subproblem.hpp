// The quadratic subproblem of a step (Nocedal and Wright, section 18.1), which projects the Newton
// step on the linearised constraints:
//
//   minimize  w g'd + d'Bd / 2   subject to   lower - value <= a'd <= upper - value.
//
// B is the Hessian of the Lagrangian, or its estimate, plus a shift times I in the scaled
// variables. There are two solvers, in qp/pivoting and qp/active_set. Each starts from the working
// set, and fills in Step::direction, Step::multiplier and the solution's part of a Subproblem.
#pragma once

#include "kernels/core/step.hpp"

namespace gradproj::kernels {

// Its members are open, since they are what the solvers and their callers hand to each other.
template <class Lane>
struct Subproblem {
  // The request.
  Flag<Lane> confirming;  // the step is only to confirm a minimum, so it is not damped
  Flag<Lane> cold;        // the working set is to start from the equalities alone
  Array<Lane> side;       // the working set: +1 where the lower side is held, -1 the upper, else 0

  // The solution.
  Flag<Lane> inconsistent;  // there is none
  Flag<Lane> by_pivoting;   // so there is no basis, and the rows that are held may be dependent
  Cell<Lane> shift;
  Flag<Lane> modified;  // whether B differs from the Hessian on the final face
  // About the trace of the inverse of B on that face, and so 1 over its least curvature.
  Cell<Lane> inverse_trace;
  Cell<Lane> flat_curvature;       // that is given to a direction which has none
  Array<Lane> change;              // a'd
  Array<Lane> negative_curvature;  // the direction that called for the shift, if confirming

  GRADPROJ_INLINE explicit Subproblem(RowAllocator<Lane>& rows)
      : confirming(rows),
        cold(rows),
        side(rows, rows.n + rows.m),
        inconsistent(rows),
        by_pivoting(rows),
        shift(rows),
        modified(rows),
        inverse_trace(rows),
        flat_curvature(rows),
        change(rows, rows.n + rows.m),
        negative_curvature(rows, rows.n) {}

  GRADPROJ_INLINE void begin_attempt(Mask<Lane> lanes, int constraints) {
    confirming.clear(lanes);
    cold.clear(lanes);
    fill_if(lanes, side(), 0, constraints);
    inconsistent.clear(lanes);
    by_pivoting.clear(lanes);
    shift.set(lanes, 0);
    modified.clear(lanes);
    inverse_trace.set(lanes, 0);
    flat_curvature.set(lanes, 0);
  }

  GRADPROJ_INLINE Mask<Lane> is_shifted() const { return shift() > 0.0; }
  GRADPROJ_INLINE Mask<Lane> holds(int k) const { return side[k] != 0.0; }
};

// What globalization/step_control.hpp asks of a step.
template <class Lane>
struct Regularization {
  const Lane& damping;  // the least shift
  const Lane& radius;   // how far to go where there is no curvature, in the scaled variables
};

// The least and the most a'd of each constraint.
template <class Lane>
struct StepBounds {
  Vec<Lane> below;
  Vec<Lane> above;

  GRADPROJ_INLINE StepBounds(Scratch<Lane>& scratch, int constraints)
      : below(scratch.array(constraints)), above(scratch.array(constraints)) {}

  GRADPROJ_INLINE Lane at(int k, Lane side) const { return select(side > 0.0, below[k], above[k]); }
};

// Sets them to those of the subproblem.
template <class Lane>
GRADPROJ_INLINE void measure_step_bounds(const Evaluation<Lane>& model, StepBounds<Lane> bounds) {
  const ConstVec<Lane> value = model.value();
  const ConstVec<Lane> lower = model.lower();
  const ConstVec<Lane> upper = model.upper();
  for (int k = 0, count = model.n() + model.m(); k < count; ++k) {
    bounds.below[k] = lower[k] - value[k];
    bounds.above[k] = upper[k] - value[k];
  }
}

// By how much the trial point misses the linear prediction of the held row k.
template <class Lane>
GRADPROJ_INLINE Lane miss_of_row(const Evaluation<Lane>& model, const Step<Lane>& step,
                                 const Subproblem<Lane>& qp, int k) {
  return model.value()[k] - model.side(k, qp.side[k] > 0.0) + (1.0 - step.length()) * qp.change[k];
}

}  // namespace gradproj::kernels
