#pragma once

#include "gradproj/status.hpp"
#include "kernels/slot/phase.hpp"
#include "kernels/slot/rows.hpp"

namespace gradproj::kernels {

template <class Lane>
class Termination;

// How far an instance has come. It is solved in attempts, each from a start of its own.
template <class Lane>
class Instance {
 public:
  GRADPROJ_INLINE explicit Instance(RowAllocator<Lane>& rows)
      : phase_(rows),
        status_(rows),
        iterations_(rows),
        attempt_(rows),
        attempt_start_(rows),
        was_feasible_(rows),
        has_feasible_start_(rows) {}

  GRADPROJ_INLINE void reset(Mask<Lane> lanes) {
    iterations_.set(lanes, 0);
    attempt_.set(lanes, 0);
    was_feasible_.clear(lanes);
  }

  GRADPROJ_INLINE void begin_attempt(Mask<Lane> lanes) {
    attempt_start_.set(lanes, iterations_());
    has_feasible_start_.clear(lanes);
    move_to(lanes, Phase::trial);
  }

  GRADPROJ_INLINE Mask<Lane> in(Phase phase) const { return phase_.is(phase); }
  GRADPROJ_INLINE Mask<Lane> occupied() const { return !in(Phase::empty); }
  GRADPROJ_INLINE const Lane& phase_number() const { return phase_.number(); }
  GRADPROJ_INLINE void move_to(Mask<Lane> lanes, Phase phase) { phase_.set(lanes, phase); }

  // Ends the attempt.
  template <Status kStatus>
  GRADPROJ_INLINE void stop(Mask<Lane> lanes) {
    static_assert(kStatus != Status::optimal, "only Termination::grant_optimal() may say so");
    stop_with(lanes, kStatus);
  }
  GRADPROJ_INLINE Mask<Lane> stopped_with(Status status) const { return status_.is(status); }
  GRADPROJ_INLINE Mask<Lane> is_optimal() const { return stopped_with(Status::optimal); }
  GRADPROJ_INLINE Lane status_number() const { return status_.number(); }

  // Over all attempts.
  GRADPROJ_INLINE Lane iterations() const { return iterations_(); }
  GRADPROJ_INLINE void count_iteration(Mask<Lane> lanes) { iterations_.increment(lanes); }
  GRADPROJ_INLINE void restart_count(Mask<Lane> lanes) { iterations_.set(lanes, 0); }
  GRADPROJ_INLINE void set_iterations(Mask<Lane> lanes, Lane count) {
    iterations_.set(lanes, count);
  }

  GRADPROJ_INLINE Lane attempt() const { return attempt_(); }
  GRADPROJ_INLINE Mask<Lane> is_first_attempt() const { return attempt_() == 0.0; }
  GRADPROJ_INLINE Lane iterations_before_attempt() const { return attempt_start_(); }
  GRADPROJ_INLINE void count_attempt(Mask<Lane> lanes) { attempt_.increment(lanes); }

  // At any point of any attempt.
  GRADPROJ_INLINE Mask<Lane> was_feasible() const { return was_feasible_(); }
  GRADPROJ_INLINE void note_feasible(Mask<Lane> lanes) { was_feasible_.raise(lanes); }

  // Whether a feasible-point method has found its start. Its iterates are then its result, so no
  // other attempt follows.
  GRADPROJ_INLINE Mask<Lane> has_feasible_start() const { return has_feasible_start_(); }
  GRADPROJ_INLINE void note_feasible_start(Mask<Lane> lanes) { has_feasible_start_.raise(lanes); }

 private:
  friend class Termination<Lane>;

  GRADPROJ_INLINE void stop_with(Mask<Lane> lanes, Status status) {
    if (!any(lanes)) return;
    status_.set(lanes, status);
    move_to(lanes, Phase::stopped);
  }

  Choice<Lane, Phase> phase_;
  Choice<Lane, Status> status_;
  Cell<Lane> iterations_;
  Cell<Lane> attempt_;
  Cell<Lane> attempt_start_;
  Flag<Lane> was_feasible_;
  Flag<Lane> has_feasible_start_;
};

// Of a status as a result has it.
GRADPROJ_INLINE bool is_optimal(double status) { return status == code(Status::optimal); }

}  // namespace gradproj::kernels
