#pragma once

#include "kernels/driver/retry.hpp"

namespace gradproj::kernels {

// Ends an attempt in the result, if it is the best so far.
template <class Lane>
GRADPROJ_STAGE void record_attempt(SolverState<Lane>& s, Mask<Lane> lanes) {
  const Mask<Lane> restoring = lanes && s.model.restoring();
  if (any(restoring)) {
    s.model.set_objective_weight(restoring, 1);
    s.iterate.measure_stationarity(restoring, s.model, s.scaling, false);
  }
  // A model that has had a feasible point is not infeasible, wherever this attempt got stuck.
  s.instance.template stop<Status::stalled>(lanes && s.instance.stopped_with(Status::infeasible) &&
                                            s.instance.was_feasible());

  const Mask<Lane> optimal = s.result.record(lanes, s) && s.instance.is_optimal();
  if (!any(optimal) || s.problem.dual_count == 0) return;
  s.model.run(Segment::report, Segment::report);
  for (int k = 0; k < s.problem.dual_count; ++k)
    set_if(optimal, s.result.duals()[k], unsigned_zero(s.model.report()[k]));
}

// The first, and four from starts that are further and further away.
inline constexpr int kUsualAttempts = 5;

// Records a stopped attempt, and finishes or tries again. Returns to the incumbent may take as many
// attempts again.
template <int kAttempts = kUsualAttempts>
struct Conclude : Stage<SolverState, Phase::stopped> {
  template <class Lane>
  GRADPROJ_STAGE static void run(SolverState<Lane>& s, Mask<Lane> active) {
    Instance<Lane>& instance = s.instance;
    const Mask<Lane> undefined = active && instance.stopped_with(Status::evaluation_error);
    if (any(undefined) && has_segment(s.problem, Segment::way_in)) {
      // This does not count as an attempt.
      const Mask<Lane> moved = s.domain.move_into_domain(s, undefined);
      begin_attempt(s, moved);
      active = active && !moved;
    }
    const Mask<Lane> outdone =
        active && s.incumbent.is_better_than(s) && !instance.stopped_with(Status::unbounded);
    const Mask<Lane> demoted = outdone && instance.is_optimal();
    instance.template stop<Status::stalled>(demoted);
    record_attempt(s, active);

    const Mask<Lane> certain = instance.is_optimal() || instance.stopped_with(Status::unbounded) ||
                               (instance.stopped_with(Status::infeasible) && s.problem.linear_rows);
    const Mask<Lane> returning =
        outdone && !s.incumbent.was_tried() && instance.attempt() < Lane(2 * kAttempts);
    const Mask<Lane> again = active && !certain && !instance.has_feasible_start() &&
                             (returning || (instance.attempt() < Lane(kAttempts - 1) &&
                                            instance.iterations() < s.problem.max_iterations));
    instance.move_to(active && !again, Phase::finished);
    if (inspects_solutions(s.problem))
      instance.move_to(active && instance.is_optimal(), Phase::solved);
    if (any(again)) try_again(s, again, returning, demoted || returning);
  }
};

}  // namespace gradproj::kernels
