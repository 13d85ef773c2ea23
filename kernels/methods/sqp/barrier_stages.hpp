#pragma once

#include "kernels/driver/start.hpp"
#include "kernels/methods/sqp/barrier_iteration.hpp"
#include "kernels/methods/sqp/sqp_state.hpp"

namespace gradproj::kernels {

struct BarrierStep : Stage<SqpState, Phase::accepted> {
  GRADPROJ_INLINE static bool serves(const Problem& problem) {
    return problem.crash == Crash::barrier;
  }

  template <class Lane>
  GRADPROJ_STAGE static void run(SqpState<Lane>& s, Mask<Lane> accepted) {
    const Mask<Lane> active = accepted && s.step.is(StepKind::barrier);
    if (!any(active)) return;
    BarrierIteration<Lane> iteration(s.barrier, s, s.qp);
    Mask<Lane> going = iteration.update_slacks(active);
    if (any(going)) going = iteration.find_direction(going);
    if (any(going)) {
      s.iterate.move_to_trial_point(going, s.model);
      s.instance.count_iteration(going && s.step.length() > 0.0);
      if (s.problem.traced) {
        s.iterate.measure_violation(going, s.model, s.scaling);
        s.iterate.measure_stationarity(going, s.model, s.scaling, true);
      }
      iteration.take_step(going);
    }
    const Mask<Lane> done = active && !going;
    s.crossover_wait.reset(done);
    s.instance.move_to(done, Phase::crossover);
  }
};

// The end of the barrier steps. Nothing has watched over them, so their point is taken only if it
// is close to a KKT point. From any other, with its wild multipliers, the usual steps would do
// worse than from the model's own start, and so that is where they begin.
struct Crossover : Stage<SqpState, Phase::crossover> {
  GRADPROJ_INLINE static bool serves(const Problem& problem) {
    return problem.crash == Crash::barrier;
  }

  template <class Lane>
  GRADPROJ_STAGE static void run(SqpState<Lane>& s, Mask<Lane> active) {
    // The usual steps cost a pack as much as they cost one lane, so its lanes begin them together.
    constexpr double kLongestWait = 20;
    static_assert(kLongestWait < kMostBarrierSteps);
    if (!s.crossover_wait.release(active, no_lanes<Lane>(), kLongestWait, Neighbours<Lane>::kCount))
      return;

    const Mask<Lane> finite = active && s.scaling.measure(active, s.model, s.units, true).finite;
    const Mask<Lane> close = s.barrier.read_off_working_set(s, s.qp, finite);
    s.progress.forget_best_error(close);
    s.step.kind.set(close, StepKind::crossover);
    s.instance.move_to(close, Phase::accepted);

    const Mask<Lane> lost = active && !close;
    if (!any(lost)) return;
    // Only an instance that has taken no step begins a barrier.
    s.instance.count_iteration(lost);
    begin_at_the_start(s, lost);
  }
};

}  // namespace gradproj::kernels
