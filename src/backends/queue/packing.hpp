// Copies between chunks and the parts of a load.
#pragma once

#include "backends/load.hpp"
#include "backends/queue/chunk_window.hpp"

namespace gradproj::backends {

// Makes room for the chunk at the end of the load.
kernels::Part append_part(Load& load, const Chunk& chunk, const InputRecipe& recipe);

// Writes what the device needs to know of the chunk. If the recipe gives all, it must be prepared.
void pack(const Chunk& chunk, Batch& batch, const InputRecipe& recipe, const kernels::Part& part,
          Load& load);

// Fills the chunk's results. Returns those rows that the device has left unsolved.
std::vector<int> unpack(const Load& load, const kernels::Part& part, const ChunkShape& shape,
                        Chunk& chunk);

// Some rows of a chunk, as a chunk for the cores to solve from their start.
class Stragglers : public Chunk {
 public:
  // The whole must be prepared.
  Stragglers(Chunk& whole, std::vector<int> rows, const ChunkShape& shape);

  // Puts their results in the whole, and returns that.
  Chunk& rejoin();

 private:
  Chunk& whole_;
  std::vector<int> rows_;
};

}  // namespace gradproj::backends
