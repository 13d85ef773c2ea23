// A method is two lists of stages around the evaluation of the model. One round is
//
//   Start, the values at the trial point, Method::Search, the derivatives, Method::Advance,
//   Inspect.
//
// A stage acts on the lanes in its phase and leaves the bits of the others alone, so what happens
// to an instance does not depend on how a back end schedules the rounds.
#pragma once

#include "kernels/stages/inspect.hpp"
#include "kernels/stages/start.hpp"

namespace gradproj::kernels {

template <class... Stage>
struct Stages {};

// Some stages can tell from the model that no lane will ever need them.
template <class Stage>
GRADPROJ_INLINE bool serves(const Problem& problem) {
  if constexpr (requires { Stage::serves(problem); }) {
    return Stage::serves(problem);
  } else {
    return true;
  }
}

template <class Stage, class Lane>
GRADPROJ_INLINE void run_stage(const Slot<Lane>& slot) {
  const Mask<Lane> active = slot.in(Stage::kPhase);
  if (any(active)) Stage::run(slot, active);
}

template <class Lane, class... Stage>
GRADPROJ_INLINE void run_stages(const Slot<Lane>& slot, Stages<Stage...> /*list*/) {
  (run_stage<Stage>(slot), ...);
}

// The packs of one CPU thread, one after another in memory.
//
// The code of a round is larger than a core's instruction cache, and a small model goes through it
// with hardly a loop. So each stage runs on all the packs before the next begins.
template <class Lane>
struct Packs {
  const Problem& problem;
  Lane* memory;
  int size;

  template <class Visit>
  GRADPROJ_INLINE void for_each(Visit visit) const {
    const std::ptrdiff_t rows = problem.register_count + problem.row_count;
    for (int k = 0; k < size; ++k) visit(Slot<Lane>(problem, memory + k * rows));
  }

  GRADPROJ_INLINE int lanes_in(Phase phase) const {
    int lanes = 0;
    for_each([&](const Slot<Lane>& slot) { lanes += count(slot.in(phase)); });
    return lanes;
  }

  template <class Stage>
  GRADPROJ_INLINE void run() const {
    if (serves<Stage>(problem)) for_each([](const Slot<Lane>& slot) { run_stage<Stage>(slot); });
  }

  template <class... Stage>
  GRADPROJ_INLINE void run(Stages<Stage...> /*list*/) const {
    (run<Stage>(), ...);
  }
};

// Runs up to `rounds` rounds on the CPU, and stops early when it is time to refill.
//
// An instance's first round builds its working set from nothing and costs several later ones, and
// the whole pack pays for it. So finished lanes wait for company, until the rounds that they have
// sat out add up to about that cost. Barrier steps are worth a longer wait, to take them together.
template <class Method, class Lane>
void run_rounds(const Problem& problem, double* memory, int pack_count, int rounds) {
  // Values cost little beside the rest of a round, so a search gets a few of them before the lanes
  // that are waiting go on without it.
  constexpr int kTrialsPerRound = 4;
  const Packs<Lane> packs{problem, reinterpret_cast<Lane*>(memory), pack_count};
  const int width = pack_count * kLaneWidth<Lane>;
  const int patience = (problem.guess == Guess::barrier ? 10 : 4) * width;
  packs.template run<Start>();
  const int occupied = width - packs.lanes_in(Phase::empty);
  for (int sat_out = 0; rounds > 0; --rounds) {
    const int finished = packs.lanes_in(Phase::finished);
    sat_out += finished;
    if (sat_out > patience || finished == occupied) return;
    packs.for_each([](const Slot<Lane>& slot) {
      for (int trials = 0; trials < kTrialsPerRound && any(slot.in(Phase::trial)); ++trials) {
        multiply_shared_rows(slot);
        run_tape(slot, Segment::values, Segment::values);
        run_stages(slot, typename Method::Search());
      }
      if (!any(slot.in(Phase::accepted))) return;
      run_tape(slot, Segment::gradients, Segment::hessian);
      mend_derivatives(slot);
    });
    packs.run(typename Method::Advance());
    packs.template run<Inspect>();
  }
}

}  // namespace gradproj::kernels
