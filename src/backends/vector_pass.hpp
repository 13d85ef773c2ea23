// The compiled path as machine code, on one CPU thread.
#pragma once

#include <array>
#include <vector>

#include "backends/compiled_queue.hpp"
#include "backends/emitted_code.hpp"
#include "backends/solve_clock.hpp"

namespace gradproj::backends {

// Emitted code has no masks, so all the lanes of a vector must need the same round. Each round has
// a station of a few vectors, and runs when that is full. An instance that needs another round next
// moves to that station, and a new one takes its lane.
class VectorPass final : public CompiledPass {
 public:
  VectorPass(const kernels::Problem& problem, const EmittedCode& code, SolveClock& clock);

  PassedChunk next(ChunkQueue& queue, bool wait) override;

 private:
  static constexpr int kLanes = 16;
  static constexpr unsigned kFull = (1U << kLanes) - 1;

  struct Station {
    explicit Station(std::size_t rows) : memory(rows * kLanes) {}

    VectorMemory memory;  // value[vector][row][lane]
    unsigned occupied = 0;
    std::array<int, kLanes> instance{};
  };

  void solve(PassedChunk& passed);
  // Returns the first instance that is still to come.
  int admit(const Chunk& chunk, int next);
  double* take_lane(Station& station, int instance) const;
  void run(int round, Station& station, PassedChunk& passed);
  void move(double* from, int instance, int round);
  void retire(double* from, int instance, PassedChunk& passed) const;
  double* column(Station& station, int lane) const { return station.memory.data() + offset_[lane]; }

  const kernels::Problem& problem_;
  const EmittedCode& code_;
  SolveClock& clock_;
  VectorMemory spills_;
  std::array<std::ptrdiff_t, kLanes> offset_{};
  // An instance may arrive while a round's first station is full, so it can have more.
  std::array<std::vector<Station>, jit::kRoundCount> stations_;
};

}  // namespace gradproj::backends
