#pragma once

#include "kernels/driver/candidates.hpp"
#include "kernels/driver/confirm.hpp"
#include "kernels/driver/restore.hpp"
#include "kernels/driver/solve_subproblem.hpp"
#include "kernels/methods/sqp/sqp_state.hpp"
#include "kernels/termination/divergence.hpp"

namespace gradproj::kernels {

// At each new point: learns from the step, then stops, changes course or asks for the next one.
struct Review : Stage<SqpState, Phase::measured> {
  template <class Lane>
  GRADPROJ_STAGE static void run(SqpState<Lane>& s, Mask<Lane> active) {
    // Each part below may take lanes out of the phase.
    const auto remaining = [&] { return s.instance.in(Phase::measured); };
    const Mask<Lane> searched = active && s.step.is(StepKind::search);
    learn_from_line_search(s, searched);
    track_progress(s, active);
    review_units(s, active);

    const Mask<Lane> restoring = active && s.model.restoring();
    if (any(restoring)) review_restoration(s, restoring);

    const Mask<Lane> candidate = find_candidates(s, active && !restoring);
    s.qp.confirming.set(active, candidate);
    stop_if_diverged(s, remaining() && !restoring);
    stop_at_limits(s, active, candidate);
    if (s.problem.sum_of_squares) use_exact_hessian(s, candidate && remaining());

    const Mask<Lane> going = remaining() && !restoring && !candidate;
    restore_or_give_up(s, going, searched, candidate && remaining());
    const Mask<Lane> creeping = going && s.progress.is_on_long_plateau() && !s.problem.linear_rows;
    if (any(creeping)) leave_saddle(s, creeping && searched && remaining());
    if (s.problem.crash == Crash::barrier) {
      const Mask<Lane> fresh = going && remaining() && s.step.is(StepKind::start) &&
                               s.instance.is_first_attempt() && s.instance.iterations() == 0.0;
      if (any(fresh)) s.barrier.begin(s, s.qp, fresh);
    }

    const Mask<Lane> stepping = remaining();
    if (!any(stepping)) return;
    choose_working_set(s, s.qp, stepping);
    choose_qp_solver(s, stepping);
  }

 private:
  template <class Lane>
  GRADPROJ_INLINE static void stop_at_limits(SolverState<Lane>& s, Mask<Lane> lanes,
                                             Mask<Lane> candidate) {
    Instance<Lane>& instance = s.instance;
    const Lane iterations = instance.iterations();
    if (!any(lanes &&
             iterations >= min(s.progress.next_checkpoint(), Lane(s.problem.max_iterations))))
      return;
    // A candidate is judged even when the iterations are spent.
    const Lane limit = s.problem.max_iterations + keep(candidate, Lane(1));
    instance.template stop<Status::iteration_limit>(lanes && !instance.in(Phase::stopped) &&
                                                    iterations >= limit);
    const Mask<Lane> due =
        lanes && !instance.in(Phase::stopped) && iterations >= s.progress.next_checkpoint();
    instance.template stop<Status::stalled>(s.progress.pass_checkpoint(due, s));
  }

  // The curvature that judges a point must be the true one, and not Gauss-Newton's.
  template <class Lane>
  GRADPROJ_INLINE static void use_exact_hessian(Core<Lane>& core, Mask<Lane> lanes) {
    lanes = lanes && !core.model.has_residual_curvature();
    if (!any(lanes)) return;
    core.model.set_residual_curvature(lanes, lanes);
    revisit(core, lanes);
  }

  // Steps that must be cut in spite of the damping, or no steps at all, point at the rows.
  template <class Lane>
  GRADPROJ_INLINE static void restore_or_give_up(SolverState<Lane>& s, Mask<Lane> going,
                                                 Mask<Lane> searched, Mask<Lane> candidate) {
    // Cuts in a row. Fewer are enough once the last is to a tiny share.
    constexpr double kManyCuts = 5;
    constexpr double kFewCuts = 2;
    constexpr double kTinyStep = 1e-3;
    static_assert(kFewCuts <= kManyCuts);
    const Problem& problem = s.problem;
    const Mask<Lane> stalled = s.progress.has_stalled();
    if (!any((going || candidate) && (s.control.cuts() >= kFewCuts || stalled)) &&
        !problem.constant_objective)
      return;
    const Mask<Lane> crawling =
        searched &&
        s.control.cuts() >= select(s.step.length() < kTinyStep, Lane(kFewCuts), Lane(kManyCuts));
    const bool only_equations = problem.constant_objective && !problem.linear_rows;
    const Mask<Lane> restore = going && ((crawling && !is_nearly_feasible(s)) ||
                                         ((stalled || only_equations) && !is_feasible(s)));
    if (any(restore)) enter_restoration(s, restore);
    const Mask<Lane> unconfirmed =
        candidate && s.progress.idle() >= SecondOrderCheck<Lane>::kIdleUntilUnconfirmed;
    s.instance.template stop<Status::stalled>((going && !restore && stalled) || unconfirmed);
  }

  // Negative curvature across weakly active constraints calls for a large shift, and the steps off
  // a saddle then stay tiny for thousands of iterations. So the last is prolonged.
  template <class Lane>
  GRADPROJ_STAGE static void leave_saddle(SolverState<Lane>& s, Mask<Lane> lanes) {
    constexpr double kTinyStep = 1e-4;
    static_assert(kTinyStep < kProbeLength);
    // Beside the objective's range.
    constexpr double kSmallResidual = 1e-4;
    constexpr double kLargeShift = 1e-2;
    const Lane range = s.scaling.objective_range();
    lanes = lanes && is_feasible(s) && s.iterate.residual_size() < kSmallResidual * range &&
            s.step.size() < kTinyStep && s.step.size() > 0.0 && s.step.merit_drop() > 0.0 &&
            s.qp.shift() > kLargeShift * range;
    if (any(lanes)) prolong_step(s, lanes);
  }
};

}  // namespace gradproj::kernels
