// A method's rounds (driver/method_info.hpp) on the packs of one CPU thread.
#pragma once

#include <new>
#include <type_traits>

#include "kernels/cpu/lane_kernels.hpp"
#include "kernels/driver/inspect.hpp"
#include "kernels/driver/start.hpp"

namespace gradproj::kernels {

// The code of a round is larger than a core's instruction cache, and a small model goes through it
// with hardly a loop. So each stage runs on all the packs before the next begins.
template <class State>
struct Packs {
  const Problem& problem;
  State* states;
  int size;

  template <class Visit>
  GRADPROJ_INLINE void for_each(Visit visit) const {
    for (int k = 0; k < size; ++k) visit(states[k]);
  }

  GRADPROJ_INLINE int lanes_in(Phase phase) const {
    int lanes = 0;
    for_each([&](const State& state) { lanes += count(state.instance.in(phase)); });
    return lanes;
  }

  template <class Each>
  GRADPROJ_INLINE void run() const {
    if (Each::serves(problem)) for_each([](State& state) { run_on_its_lanes<Each>(state); });
  }

  template <class... Each>
  GRADPROJ_INLINE void run(Stages<Each...> /*list*/) const {
    (run<Each>(), ...);
  }
};

// Makes the state of each pack of `memory`, in `states`.
template <class Method, class Lane>
void bind_states(const Problem& problem, double* memory, int packs, void* states) {
  using State = typename Method::template State<Lane>;
  static_assert(std::is_trivially_destructible_v<State>);
  for (std::ptrdiff_t k = 0; k < packs; ++k) {
    RowAllocator<Lane> rows(problem, reinterpret_cast<Lane*>(memory) + k * slot_rows(problem));
    new (static_cast<State*>(states) + k) State(rows);
  }
}

// By their machine code, if there is any.
template <class Lane>
GRADPROJ_INLINE void run_segments(Point<Lane>& at, Segment first, Segment last,
                                  TapeCode::Entry code, double* spills) {
  if (code == nullptr) return at.model.run(first, last);
  auto* rows = reinterpret_cast<double*>(at.model.first_row());
  code(rows, spills);
  code(rows + kLaneWidth<Lane> / 2, spills);
}

// Runs up to `rounds` rounds, and stops early when it is time to refill.
template <class Method, class Lane>
void run_rounds(void* states, int pack_count, int rounds, const TapeCode& tape) {
  using State = typename Method::template State<Lane>;
  // Values cost little beside the rest of a round, so a search gets a few of them before the lanes
  // that are waiting go on without it.
  constexpr int kTrialsPerRound = 4;
  // An instance's first round builds its working set from nothing and costs several later ones, and
  // the whole pack pays for it. So finished lanes wait for company, until the rounds that they have
  // sat out add up to about that cost. Barrier steps are worth a longer wait, to take them
  // together.
  constexpr int kPatience = 4;
  constexpr int kPatienceWithBarrier = 10;
  const Problem& problem = static_cast<State*>(states)->problem;
  const Packs<State> packs{problem, static_cast<State*>(states), pack_count};
  const int width = pack_count * kLaneWidth<Lane>;
  const int patience = (problem.crash == Crash::barrier ? kPatienceWithBarrier : kPatience) * width;
  packs.template run<Start>();
  const int occupied = width - packs.lanes_in(Phase::empty);
  for (int sat_out = 0; rounds > 0; --rounds) {
    const int finished = packs.lanes_in(Phase::finished);
    sat_out += finished;
    if (sat_out > patience || finished == occupied) return;
    packs.for_each([&](State& s) {
      for (int trials = 0; trials < kTrialsPerRound && any(s.instance.in(Phase::trial)); ++trials) {
        multiply_constant_rows(s.model, s.instance.occupied());
        run_segments(s, Segment::values, Segment::values, tape.values, tape.spills);
        run_stages(s, typename Method::Search());
      }
      if (!any(s.instance.in(Phase::accepted))) return;
      run_segments(s, Segment::gradients, Segment::hessian, tape.derivatives, tape.spills);
      repair_derivatives(s.model, s.instance.occupied());
    });
    packs.run(typename Method::Advance());
    packs.template run<Inspect>();
  }
}

}  // namespace gradproj::kernels
