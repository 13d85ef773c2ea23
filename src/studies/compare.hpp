#pragma once

#include "batch/sources/instances.hpp"
#include "gradproj/compare.hpp"

namespace gradproj::studies {

// The batch is `points`, each from every one of `starts` if there are any. It is held in memory.
Comparison compare(const model::ModelSource& source, batch::Instances& points, const Starts* starts,
                   const CompareOptions& what, const Options& options,
                   bool gpu_implies_scaling = false);

}  // namespace gradproj::studies
