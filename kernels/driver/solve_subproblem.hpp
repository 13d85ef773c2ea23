// The stages that solve the subproblem, and the choice between its two solvers.
#pragma once

#include "kernels/driver/solver_state.hpp"
#include "kernels/qp/active_set/goldfarb_idnani.hpp"
#include "kernels/qp/active_set/gram_schmidt.hpp"

namespace gradproj::kernels {

// Slow progress may come of curvature that is lost in the digits which block pivoting's penalties
// cost.
inline constexpr double kPivotingPlateau = 15;

// Sends the lanes that make ordinary progress with an exact Hessian to block pivoting, and the
// others to the active-set method.
template <class Lane>
GRADPROJ_INLINE void choose_qp_solver(SolverState<Lane>& s, Mask<Lane> lanes) {
  // Between these, the penalties can be squared and divided by.
  constexpr double kLeastSize = 1e-50;
  constexpr double kLargestSize = 1e50;
  const Problem& problem = s.problem;
  const Lane size = max(s.scaling.curvature(), s.scaling.gradient_size());
  // Without curvature a quadratic program may be unbounded, which only the basis can show.
  const Mask<Lane> curved = s.scaling.curvature() > kLeastSize && !(s.control.damping() > 0.0);
  const Mask<Lane> ordinary =
      lanes && !s.model.restoring() && !s.qp.confirming() && s.instance.is_first_attempt() &&
      s.progress.idle() == 0.0 && s.progress.plateau() < kPivotingPlateau && size > kLeastSize &&
      size < kLargestSize && (curved || !problem.quadratic) && problem.has_hessian;
  s.instance.move_to(lanes, Phase::waiting);
  s.instance.move_to(ordinary, Phase::pivoting);
  s.bfgs.set_aside(ordinary);
  s.pivoting.prepare(s, s.control.regularization(), s.step, s.qp, ordinary);
  s.pivoting.forget_convexification(lanes);
}

// At the start of a quadratic program.
template <template <class> class Method>
struct CrashWorkingSet : Stage<SolverState, Phase::pivoting> {
  GRADPROJ_INLINE static bool serves(const Problem& problem) {
    return problem.crash == Method<double>::kKind;
  }

  template <class Lane>
  GRADPROJ_STAGE static void run(SolverState<Lane>& s, Mask<Lane> active) {
    crash_working_set<Method<Lane>>(s, s.qp, active && s.step.is(StepKind::start),
                                    Method<Lane>::kIterations);
  }
};

// For kN variables, or for any number if that is 0.
template <int kN>
struct SizedBlockPivot : Stage<SolverState, Phase::pivoting> {
  template <class Lane>
  GRADPROJ_STAGE static void run(SolverState<Lane>& s, Mask<Lane> active) {
    const PivotingOutcome<Lane> outcome =
        s.pivoting.template solve<kN>(s, s.control.regularization(), s.step, s.qp, active);
    s.instance.move_to(outcome.solved, Phase::step_found);
    s.instance.move_to(outcome.failed, Phase::waiting);
  }
};

// Returns call(the stage for this model), among the fixed sizes up to kLargest.
template <int kLargest, class Call>
auto with_block_pivot(const Problem& problem, Call call) {
  static_assert(kLargest <= kLargestFixedSize);
  if constexpr (kLargest < 2) {
    return call(SizedBlockPivot<0>());
  } else {
    if (problem.n == kLargest && is_small(problem)) return call(SizedBlockPivot<kLargest>());
    return with_block_pivot<kLargest - 1>(problem, call);
  }
}

// The scalar lane is for validation, and keeps to the general form.
template <class Lane>
inline constexpr int kLargestUnrolledSize = kLaneWidth<Lane> == 1 ? 0 : kLargestFixedSize;

// A device chooses its kernel on the host.
struct BlockPivot : Stage<SolverState, Phase::pivoting> {
  template <class Lane>
  static void run(SolverState<Lane>& s, Mask<Lane> active) {
    with_block_pivot<kLargestUnrolledSize<Lane>>(s.problem,
                                                 [&](auto stage) { stage.run(s, active); });
  }
};

// A basis costs several rounds of block pivoting. So the lanes that need one only to confirm their
// minimum wait a few rounds, for most of their neighbours to need one too.
struct WaitForBasis : Stage<SolverState, Phase::waiting> {
  template <class Lane>
  GRADPROJ_STAGE static void run(SolverState<Lane>& s, Mask<Lane> active) {
    constexpr double kLongestWait = 4;
    if (s.basis_wait.release(active, !s.qp.confirming(), kLongestWait,
                             Neighbours<Lane>::kCount / 2 + 1))
      s.instance.move_to(active, Phase::active_set);
  }
};

// The active-set method is three stages, so that each kernel fits its registers.
struct ChooseHessian : Stage<SolverState, Phase::active_set> {
  template <class Lane>
  GRADPROJ_STAGE static void run(SolverState<Lane>& s, Mask<Lane> active) {
    choose_hessian(s, s.bfgs, active, s.qp.confirming());
  }
};

struct GramSchmidt : Stage<SolverState, Phase::active_set> {
  template <class Lane>
  GRADPROJ_INLINE static void run(SolverState<Lane>& s, Mask<Lane> active) {
    build_basis(s, s.bfgs, s.control.regularization(), s.qp, s.basis, active,
                /*relaxed=*/s.qp.confirming());
  }
};

struct ActiveSetSolve : Stage<SolverState, Phase::active_set> {
  template <class Lane>
  GRADPROJ_STAGE static void run(SolverState<Lane>& s, Mask<Lane> active) {
    GRADPROJ_REQUIRE(active, !s.qp.by_pivoting());
    Scratch<Lane> scratch(s.workspace);
    const StepBounds<Lane> bounds(scratch, s.n() + s.m());
    measure_step_bounds(s.model, bounds);
    const QpObjective<Lane> objective{s.model.objective_weight(), &s.bfgs, s.merit.penalty()};
    solve_by_active_set(s, objective, bounds, s.step, s.qp, s.basis, active);
    s.instance.move_to(active, Phase::step_found);
  }
};

}  // namespace gradproj::kernels
