#pragma once

#include "backends/chunk.hpp"

namespace gradproj::batch {

using backends::Chunk;

// Where solved chunks go. The two calls are as in backends::Batch. As it stands, it drops them.
class Sink {
 public:
  virtual ~Sink() = default;
  virtual void digest(Chunk& /*chunk*/) {}
  virtual void deliver(Chunk& /*chunk*/) {}
};

}  // namespace gradproj::batch
