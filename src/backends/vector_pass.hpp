// The compiled path as machine code, on one CPU thread.
#pragma once

#include <array>
#include <deque>

#include "backends/chunk.hpp"
#include "backends/emitted_code.hpp"
#include "backends/solve_clock.hpp"

namespace gradproj::backends {

// A chunk that has been through the emitted code. Its results stand, but for the instances that
// have been handed over.
struct PassedChunk {
  Chunk* chunk = nullptr;
  std::vector<int> handed_over;   // their places in the chunk
  std::vector<double> handovers;  // [instance][row of kernels::Handover]
};

// Emitted code has no masks, so all the lanes of a vector must need the same round. While they do,
// they stay where they are. When they part, the fewer move to a vector that waits for their round,
// and others from there fill the gaps.
class VectorPass {
 public:
  VectorPass(const kernels::Problem& problem, const EmittedCode& code, SolveClock& clock);

  // Has no chunk if ChunkQueue::take(wait) has none.
  PassedChunk next(ChunkQueue& queue, bool wait);

 private:
  static constexpr int kMostLanes = 8;

  // The instances in the lanes of one vector.
  struct Cohort {
    explicit Cohort(std::size_t size) : memory(size) {}

    VectorMemory memory;  // value[row][lane]
    Cohort* next = nullptr;
    unsigned occupied = 0;
    std::array<int, kMostLanes> instance{};
  };

  // The cohorts that wait for one round.
  struct Station {
    Cohort* ready = nullptr;  // a list
    Cohort* filling = nullptr;
  };

  void solve(PassedChunk& passed);
  // Returns the first instance that is still to come.
  int admit(const Chunk& chunk, int next);
  // Returns whether any cohort was ready.
  bool run_earliest_round(PassedChunk& passed);
  void dispatch(Cohort& cohort, PassedChunk& passed);
  void join(Cohort& cohort, int round);
  // Moves as many of those lanes as there is room for.
  void move(Cohort& from, unsigned lanes, Cohort& to, int round) const;
  void retire(Cohort& cohort, unsigned lanes, PassedChunk& passed) const;
  Cohort& take_empty_cohort();
  static void push(Cohort*& list, Cohort& cohort);
  // Puts it with the ready ones, the empty ones, or in the place of the one that is filling.
  void file(Cohort& cohort, int round);

  const kernels::Problem& problem_;
  const EmittedCode& code_;
  SolveClock& clock_;
  unsigned all_lanes_;
  VectorMemory spills_;
  std::deque<Cohort> cohorts_;
  Cohort* empty_ = nullptr;  // a list
  std::array<Station, jit::kRoundCount> stations_;
};

}  // namespace gradproj::backends
