#pragma once

#include "backends/chunk.hpp"

namespace gradproj::batch {

using backends::Chunk;

// Where solved chunks go. The two calls are as in backends::Batch.
class Sink {
 public:
  virtual ~Sink() = default;
  // With less than every row, a chunk may come with its results merged, and without its inputs.
  virtual kernels::Detail detail() const { return kernels::Detail::rows; }
  virtual void digest(Chunk& /*chunk*/) {}
  virtual void deliver(Chunk& /*chunk*/) {}
};

struct DroppedRows final : Sink {
  kernels::Detail detail() const override { return kernels::Detail::statuses; }
};

}  // namespace gradproj::batch
