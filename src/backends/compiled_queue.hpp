// Puts emitted code for the compiled path ahead of a solver's slots.
#pragma once

#include <list>
#include <vector>

#include "backends/chunk.hpp"
#include "kernels/slot/problem.hpp"

namespace gradproj::backends {

// A chunk that has been through the emitted code. Its results stand, but for the instances that
// have been handed over.
struct PassedChunk {
  Chunk* chunk = nullptr;
  std::vector<int> handed_over;   // their places in the chunk
  std::vector<double> handovers;  // [instance][row of kernels::Handover]
};

// Runs emitted code on the chunks of a queue. It may take some ahead.
class CompiledPass {
 public:
  virtual ~CompiledPass() = default;
  // Has no chunk if ChunkQueue::take(wait) has none, and none has been taken ahead.
  virtual PassedChunk next(ChunkQueue& queue, bool wait) = 0;
};

// To the solver it is a queue of small chunks, which hold only what has been handed over. The
// problem's path must be CompiledPath::emitted.
class CompiledQueue final : public ChunkQueue {
 public:
  // A solver that does not wait has work of its own, on which the delivery of other chunks may
  // hang. It gets back to that after `patience` chunks have had nothing for it.
  CompiledQueue(const kernels::Problem& problem, CompiledPass& pass, ChunkQueue& source,
                int patience)
      : problem_(problem), pass_(pass), source_(source), patience_(patience) {}

  Chunk* take(bool wait) override;
  void complete(Chunk* chunk) override;
  void hand_back(Chunk* chunk) override;
  bool aborted() const override { return source_.aborted(); }

 private:
  struct Leftovers : Chunk {
    PassedChunk passed;
  };

  // Returns the chunk that they came from.
  Chunk* forget(Chunk* leftovers);

  const kernels::Problem& problem_;
  CompiledPass& pass_;
  ChunkQueue& source_;
  int patience_;
  std::list<Leftovers> open_;
};

}  // namespace gradproj::backends
