// Puts emitted code for the compiled path ahead of a solver's slots.
#pragma once

#include <list>

#include "backends/chunk.hpp"
#include "backends/vector_pass.hpp"

namespace gradproj::backends {

// To the solver it is a queue of small chunks, which hold only what has been handed over. The
// problem's path must be CompiledPath::emitted.
class CompiledQueue final : public ChunkQueue {
 public:
  CompiledQueue(const kernels::Problem& problem, VectorPass& pass, ChunkQueue& source)
      : problem_(problem), pass_(pass), source_(source) {}

  Chunk* take(bool wait) override;
  void complete(Chunk* chunk) override;
  bool aborted() const override { return source_.aborted(); }

 private:
  struct Leftovers : Chunk {
    PassedChunk passed;
  };

  const kernels::Problem& problem_;
  VectorPass& pass_;
  ChunkQueue& source_;
  std::list<Leftovers> open_;
};

}  // namespace gradproj::backends
