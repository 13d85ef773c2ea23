// The compiled path: a few lean rounds that finish most instances of a small nonlinear model.
//
//   Opening ─> BarrierRound ─> ProjectedRound <─> Verdict
//      └── from a start near a minimum ──^
//
// No round has a line search or a loop whose length depends on the numbers, so each can be recorded
// as straight-line code (src/jit). An instance that they cannot finish goes on to the stages.
#pragma once

#include "kernels/driver/solver_state.hpp"

namespace gradproj::kernels {


// Of both kinds together.
inline constexpr double kMostCompiledSteps = 100;

// Its members are open, since they are what the rounds hand to each other.
template <class Lane>
struct PathMemory {
  Cell<Lane> shift;    // of the Hessian's diagonal, in the scaled variables
  Cell<Lane> centring;  // the next mu, over the mean of slack * dual
  Cell<Lane> setbacks;
  Cell<Lane> spare;
  Cell<Lane> spare2;
  Cell<Lane> spare3;
  // Two for each constraint, one for either side. The slack of a bound is its distance.
  Array<Lane> slack;
  Array<Lane> dual;
  Array<Lane> matrix;  // for a CondensedSystem

  GRADPROJ_INLINE explicit PathMemory(RowAllocator<Lane>& rows)
      : shift(rows),
        centring(rows),
        setbacks(rows),
        spare(rows),
        spare2(rows),
        spare3(rows),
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

  GRADPROJ_INLINE explicit PathState(RowAllocator<Lane>& rows) : SolverState<Lane>(rows), path(rows) {}
};

// The ways of leaving the start, in the order in which they are tried.
enum class Try : int { warm, bold, cautious };

template <class Lane>
GRADPROJ_INLINE Mask<Lane> is_on_try(const PathState<Lane>& s, Try which) {
  return s.handover.tries() == code(which);
}

template <class Lane>
GRADPROJ_INLINE void try_another_way(PathState<Lane>& s, Mask<Lane> lanes) {
  constexpr double kLatestRetry = 60;
  s.handover.set_course(lanes, Course::opening);
  s.handover.set_course(lanes && (is_on_try(s, Try::cautious) || s.handover.steps() > kLatestRetry), Course::abandoned);
  s.handover.set_tries(lanes, s.handover.tries() + 1.0);
}

// One finite side of an inequality.
struct PathSide {
  int constraint;
  bool is_lower;

  GRADPROJ_INLINE int index() const { return 2 * constraint + (is_lower ? 0 : 1); }

  // A number along the inward normal, as one along the constraint's gradient. And back.
  template <class Lane>
  GRADPROJ_INLINE Lane oriented(Lane value) const { return is_lower ? value : -value; }

  template <class Lane>
  GRADPROJ_INLINE Lane bound(const Evaluation<Lane>& model) const {
    return is_lower ? model.lower()[constraint] : model.upper()[constraint];
  }

  // Negative beyond it.
  template <class Lane>
  GRADPROJ_INLINE Lane distance(const Evaluation<Lane>& model, Lane value) const {
    return is_lower ? value - bound(model) : bound(model) - value;
  }
};

template <class Visit>
GRADPROJ_INLINE void for_each_side(const Problem& problem, int k, Visit visit) {
  if (problem.sides.has_lower(k)) visit(PathSide{k, true});
  if (problem.sides.has_upper(k)) visit(PathSide{k, false});
}

// Evaluates the model at the path's point. What is set here could mostly be left to stand, but a
// recording then knows it for a constant, and need not carry it from round to round.
template <class Lane>
GRADPROJ_INLINE void evaluate_on_path(PathState<Lane>& s, Mask<Lane> lanes, bool gauss_newton) {
  Evaluation<Lane>& model = s.model;
  s.instance.move_to(lanes, Phase::compiled);
  model.reset(lanes);
  model.begin_attempt(lanes);
  if (!gauss_newton) model.set_residual_curvature(lanes, lanes);
  copy_if(lanes, model.trial_point(), s.handover.point(), s.n());
  copy_if(lanes, model.trial_multiplier().from(s.n()), s.handover.multiplier().from(s.n()), s.m());
  multiply_constant_rows(model, s.instance.occupied());
  model.run(Segment::values, Segment::hessian);
  repair_derivatives(model, s.instance.occupied());
}

// Makes the point that has been evaluated the current one, with its KKT measures.
template <class Lane>
GRADPROJ_INLINE void measure_on_path(PathState<Lane>& s, Mask<Lane> lanes, Lane curvature) {
  s.instance.set_iterations(lanes, s.handover.steps());
  s.iterate.move_to_trial_point(lanes, s.model);
  s.scaling.set_curvature(lanes, curvature);
  s.iterate.measure_violation(lanes, s.model, s.scaling);
  s.iterate.measure_stationarity(lanes, s.model, s.scaling, true);
}

// The largest slope or curvature of the Lagrangian along an axis, in the scaled variables.
template <class Lane>
GRADPROJ_INLINE Lane axial_range(const Point<Lane>& at) {
  Lane range = at.scaling.gradient_size();
  for (int j = 0; j < at.n(); ++j)
    range = max(abs(hessian_diagonal(at.model, j)) * square(at.scaling.scale()[j]), range);
  return range;
}

}  // namespace gradproj::kernels
