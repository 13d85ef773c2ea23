// Ends an attempt: keeps its result if it is the best so far, and finishes or tries again.
#pragma once

#include "kernels/stages/retry.hpp"

namespace gradproj::kernels {

template <class Lane>
GRADPROJ_INLINE Mask<Lane> stopped_with(const Slot<Lane>& slot, Status status) {
  return slot[S::status] == code(status);
}

// Lower is better: an answer, then a feasible point, a local minimum of the violation, any point.
template <class Lane>
GRADPROJ_INLINE Lane rank_of_attempt(const Slot<Lane>& slot) {
  const auto below_one = [](Lane error) {
    return select(is_finite(error), error / (1.0 + error), Lane(1));
  };
  Lane rank = select(stopped_with(slot, Status::infeasible), Lane(4), Lane(6)) +
              below_one(slot[S::violation]);
  rank = select(is_nearly_feasible(slot), Lane(2), rank);
  rank = select(stopped_with(slot, Status::evaluation_error), Lane(8), rank);
  return keep(!stopped_with(slot, Status::optimal) && !stopped_with(slot, Status::unbounded), rank);
}

template <class Lane>
GRADPROJ_STAGE void record_result(const Slot<Lane>& slot, Mask<Lane> lanes) {
  const int n = slot.problem.reported_n;
  const Vec<Lane> result = slot[V::result];
  const auto field = [&](ResultField name) -> Lane& { return result[static_cast<int>(name)]; };

  const Mask<Lane> restoring = lanes && slot.restoring();
  if (any(restoring)) {
    slot.set(restoring, S::objective_weight, 1);
    fill_if(restoring, slot[V::multiplier].from(slot.n()), 0, slot.m());
    measure_stationarity(slot, restoring, false);
  }
  // A model that has had a feasible point is not infeasible, wherever this attempt got stuck.
  slot.stop(lanes && stopped_with(slot, Status::infeasible) && slot.flag(S::was_feasible),
            Status::stalled);

  set_if(lanes, field(ResultField::iterations), slot[S::iterations]);
  const Lane rank = rank_of_attempt(slot);
  Lane objective = slot[S::objective];
  if (const int row = slot.problem.objective_row; row >= 0)
    objective += slot[V::value][slot.n() + row];
  const Mask<Lane> lower = objective < slot.problem.sense * field(ResultField::objective);
  const Mask<Lane> better =
      lanes && (rank < slot[S::result_rank] || (rank == slot[S::result_rank] && lower));
  slot.set(better, S::result_rank, rank);
  set_if(better, field(ResultField::status), slot[S::status]);
  set_if(better, field(ResultField::objective), slot.problem.sense * objective + 0.0);
  set_if(better, field(ResultField::violation), slot[S::violation] + 0.0);
  set_if(better, field(ResultField::stationarity), slot[S::stationarity] + 0.0);
  set_if(
      lanes && slot.flag(S::was_feasible) && field(ResultField::status) == code(Status::infeasible),
      field(ResultField::status), Lane(code(Status::stalled)));

  constexpr int kHead = static_cast<int>(ResultField::count);
  copy_if(better, result.from(kHead), slot[V::point], n);
  const Vec<Lane> tail = result.from(kHead + n);
  fill_if(better, tail, kNaN, slot.problem.result_count - kHead - n);

  const Mask<Lane> optimal = better && stopped_with(slot, Status::optimal);
  if (!any(optimal) || slot.problem.dual_count == 0) return;
  run_tape(slot, Segment::report, Segment::report);
  for (int k = 0; k < slot.problem.dual_count; ++k)
    set_if(optimal, tail[k], slot[V::report][k] + 0.0);
}

// A feasible-point method tries again only to find its start, since its iterates are its result.
template <int kAttempts>
struct Conclude {
  static constexpr Phase kPhase = Phase::stopped;

  template <class Lane>
  GRADPROJ_STAGE static void run(const Slot<Lane>& slot, Mask<Lane> active) {
    const Mask<Lane> undefined = active && stopped_with(slot, Status::evaluation_error);
    if (any(undefined) && has_segment(slot.problem, Segment::way_in))
      active = active && !move_into_domain(slot, undefined);
    const Mask<Lane> outdone = active && is_outdone(slot) && !stopped_with(slot, Status::unbounded);
    const Mask<Lane> demoted = outdone && stopped_with(slot, Status::optimal);
    slot.stop(demoted, Status::stalled);
    record_result(slot, active);
    const Mask<Lane> certain = stopped_with(slot, Status::optimal) ||
                               stopped_with(slot, Status::unbounded) ||
                               (stopped_with(slot, Status::infeasible) && slot.problem.linear_rows);
    const Mask<Lane> returning =
        outdone && !slot.flag(S::incumbent_tried) && slot[S::attempt] < Lane(2 * kAttempts);
    const Mask<Lane> again = active && !certain && !slot.flag(S::walking) &&
                             (returning || (slot[S::attempt] < Lane(kAttempts - 1) &&
                                            slot[S::iterations] < slot.problem.max_iterations));
    slot.move_to(active && !again, Phase::finished);
    if (inspects_solutions(slot.problem)) {
      slot.move_to(active && stopped_with(slot, Status::optimal), Phase::solved);
    }
    if (any(again)) try_again(slot, again, returning, demoted || returning);
  }
};

}  // namespace gradproj::kernels
