// A stage is one step of a round: a CUDA kernel, or one pass over a thread's packs. It has
//
//   template <class Lane> static void run(State<Lane>& s, Mask<Lane> active);
//
// which acts on the lanes in its phase and leaves the bits of the others alone. So what happens to
// an instance does not depend on how a back end schedules the rounds.
#pragma once

#include "kernels/slot/phase.hpp"
#include "kernels/slot/problem.hpp"

namespace gradproj::kernels {

// A method's state derives from that of each of its stages, so one copy of a stage serves all.
template <template <class> class StateOf, Phase kOf>
struct Stage {
  template <class Lane>
  using State = StateOf<Lane>;
  static constexpr Phase kPhase = kOf;

  // A stage that can tell from the model that no lane will ever need it hides this.
  GRADPROJ_INLINE static bool serves(const Problem& /*problem*/) { return true; }
};

template <class... Each>
struct Stages {};

template <class Each, class State>
GRADPROJ_INLINE void run_on_its_lanes(State& state) {
  const auto active = state.instance.in(Each::kPhase);
  if (any(active)) Each::run(state, active);
}

template <class State, class... Each>
GRADPROJ_INLINE void run_stages(State& state, Stages<Each...> /*list*/) {
  ((Each::serves(state.problem) ? run_on_its_lanes<Each>(state) : void()), ...);
}

}  // namespace gradproj::kernels
