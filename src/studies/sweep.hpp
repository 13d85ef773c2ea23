#pragma once

#include "backends/run.hpp"
#include "gradproj/results.hpp"
#include "studies/instances.hpp"
#include "studies/job.hpp"

namespace gradproj::studies {

// Where solved chunks go. The two calls are as in backends::Batch. As it stands, it drops them.
class Sink {
 public:
  virtual ~Sink() = default;
  virtual void digest(Chunk& /*chunk*/) {}
  virtual void deliver(Chunk& /*chunk*/) {}
};

struct SweepReport : Summary {
  double setup_seconds = 0;
  double transfer_seconds = 0;
};

SweepReport sweep(const Job& job, Instances& instances, Sink& sink, const Options& options,
                  const backends::RoundObserver& observer = nullptr);

}  // namespace gradproj::studies
