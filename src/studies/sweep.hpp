#pragma once

#include "backends/run.hpp"
#include "batch/sinks/sink.hpp"
#include "batch/sources/instances.hpp"
#include "gradproj/results.hpp"
#include "plan/job.hpp"

namespace gradproj::studies {

struct SweepReport : Summary {
  double setup_seconds = 0;
  double transfer_seconds = 0;
};

SweepReport sweep(const plan::Job& job, batch::Instances& instances, batch::Sink& sink,
                  const Options& options, const backends::RoundObserver& observer = nullptr);

}  // namespace gradproj::studies
