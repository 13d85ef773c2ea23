// The compiled path: a few lean rounds that finish most instances of a small nonlinear model.
//
//   Opening ─> BarrierRound ─> ProjectedRound <─> Verdict
//      └── from a start near a minimum ──^
//
// No round has a line search, or a loop whose length depends on the numbers, so each can be
// recorded as straight-line code (src/jit). An instance that they cannot finish goes to the stages.
#pragma once

#include "kernels/driver/solver_state.hpp"

namespace gradproj::kernels {

// Of both kinds, over all tries.
inline constexpr double kMostCompiledSteps = 100;

// A row's penalty over the objective's range. Each step leaves its inverse of the row's error.
inline constexpr double kFullPenalty = 1e7;

// Its members are open, since they are what the rounds hand to each other.
template <class Lane>
struct PathMemory {
  Cell<Lane> setbacks;  // steps that have not got on
  // For the barrier steps.
  Cell<Lane> shift;     // of the Hessian's diagonal, in the scaled variables
  Cell<Lane> centring;  // the next mu, over the mean of slack * dual
  // For the projected steps.
  Cell<Lane> penalty;     // of the rows, over the objective's range
  Flag<Lane> flat;        // whether the minimum is taken to be one of many
  Flag<Lane> prolonging;  // whether the next is to go on beyond the point that it leads to
  Cell<Lane> doubts;      // points that have passed the KKT check, and not been found optimal
  // Two for each constraint, one for either side. The slack of a bound is its distance.
  Array<Lane> slack;
  Array<Lane> dual;
  Array<Lane> matrix;  // for a CondensedSystem

  GRADPROJ_INLINE explicit PathMemory(RowAllocator<Lane>& rows)
      : setbacks(rows),
        shift(rows),
        centring(rows),
        penalty(rows),
        flat(rows),
        prolonging(rows),
        doubts(rows),
        slack(rows, size_if_used(rows, 2 * (rows.n + rows.m))),
        dual(rows, size_if_used(rows, 2 * (rows.n + rows.m))),
        matrix(rows, size_if_used(rows, triangle(rows.n + 1))) {}

 private:
  GRADPROJ_INLINE static int size_if_used(const RowAllocator<Lane>& rows, int size) {
    return rows.problem.path == CompiledPath::off ? 0 : size;
  }
};

template <class Lane>
struct PathState : SolverState<Lane> {
  PathMemory<Lane> path;

  GRADPROJ_INLINE explicit PathState(RowAllocator<Lane>& rows)
      : SolverState<Lane>(rows), path(rows) {}
};

// The ways of leaving the start: by projected steps alone, by barrier steps, and, if those fail, by
// shorter ones that go on for longer.
enum class Try : int { warm, bold, cautious };

template <class Lane>
GRADPROJ_INLINE Mask<Lane> is_on_try(const PathState<Lane>& s, Try which) {
  return s.handover.tries() == code(which);
}

template <class Lane>
GRADPROJ_INLINE void try_another_way(PathState<Lane>& s, Mask<Lane> lanes) {
  constexpr double kLatestRetry = 0.6 * kMostCompiledSteps;
  // The stages will not leave a minimum that the start is near, and the barrier might.
  const Mask<Lane> spent = !is_on_try(s, Try::bold) || s.handover.steps() > kLatestRetry;
  s.handover.set_course(lanes, Course::opening);
  s.handover.set_course(lanes && spent, Course::abandoned);
  s.handover.set_tries(lanes, s.handover.tries() + 1.0);
}

// Makes it the trial point. Without an objective, no multiplier outlasts its step.
template <class Lane>
GRADPROJ_INLINE void try_handover_point(SolverState<Lane>& s, Mask<Lane> lanes) {
  const int n = s.n();
  copy_if(lanes, s.model.trial_point(), s.handover.point(), n);
  if (!s.problem.constant_objective)
    copy_if(lanes, s.model.trial_multiplier().from(n), s.handover.multiplier().from(n), s.m());
}

// Evaluates the model at the path's point. Much of what is set here
// could be left to stand, but a recording then knows it for a constant, and need not carry it from
// round to round.
template <class Lane>
GRADPROJ_INLINE void evaluate_on_path(PathState<Lane>& s, Mask<Lane> lanes, bool gauss_newton) {
  Evaluation<Lane>& model = s.model;
  s.instance.move_to(lanes, Phase::compiled);
  model.reset(lanes);
  model.begin_attempt(lanes);
  if (!gauss_newton) model.set_residual_curvature(lanes, lanes);
  try_handover_point(s, lanes);
  multiply_constant_rows(model, s.instance.occupied());
  model.run(Segment::values, Segment::hessian);
  // For the other lanes of a pack, which may be in the stages.
  repair_derivatives(model, s.instance.occupied());
}

// Makes the point that has been evaluated the current one, with its KKT measures. Returns the lanes
// in which the model has values and derivatives there.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> measure_on_path(PathState<Lane>& s, Mask<Lane> lanes) {
  const DerivativeSizes<Lane> sizes = s.scaling.measure(lanes, s.model, s.units, true);
  s.instance.set_iterations(lanes, s.handover.steps());
  s.iterate.move_to_trial_point(lanes, s.model);
  s.scaling.set_curvature(lanes, sizes.hessian);
  s.iterate.measure_violation(lanes, s.model, s.scaling);
  s.iterate.measure_stationarity(lanes, s.model, s.scaling, true);
  return sizes.finite && is_finite(sizes.hessian) && has_finite_values(s.model);
}

// A step needs only the scales. A trace shows the KKT measures too, which must change nothing else.
template <class Lane>
GRADPROJ_INLINE void prepare_step(PathState<Lane>& s, Mask<Lane> lanes, bool gauss_newton) {
  evaluate_on_path(s, lanes, gauss_newton);
  s.scaling.measure(lanes, s.model, s.units, true);
  for (int i = 0; i < s.m(); ++i) s.scaling.note_norm(lanes, i);
  if (s.problem.traced) measure_on_path(s, lanes);
}

// The objective's largest slope, in the scaled variables. Where there is none, the steps lower half
// the squared length of each move instead.
template <class Lane>
GRADPROJ_INLINE Lane objective_slope(const Point<Lane>& at) {
  return at.problem.constant_objective ? Lane(1) : at.scaling.gradient_size();
}

// The largest slope or curvature of the Lagrangian along an axis, in the scaled variables.
template <class Lane>
GRADPROJ_INLINE Lane axial_range(const Point<Lane>& at) {
  Lane range = objective_slope(at);
  for (int j = 0; j < at.n(); ++j)
    range = max(abs(hessian_diagonal(at.model, j)) * square(at.scaling.scale()[j]), range);
  return range;
}

}  // namespace gradproj::kernels
