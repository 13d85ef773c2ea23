#pragma once

#include "backends/run.hpp"
#include "batch/sinks/sink.hpp"
#include "batch/sources/instances.hpp"
#include "gradproj/results.hpp"
#include "plan/job.hpp"

namespace gradproj::studies {

struct SweepReport : Summary {
  backends::RunTimes times;
};

SweepReport sweep(const plan::Job& job, batch::Instances& instances, batch::Sink& sink,
                  const Options& options, const backends::RoundObserver& observer = nullptr,
                  const std::function<backends::Gpus()>& find_devices = backends::find_gpus);

}  // namespace gradproj::studies
