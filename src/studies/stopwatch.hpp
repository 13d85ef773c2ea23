// Times one method on one back end.
#pragma once

#include <utility>

#include "studies/agreement.hpp"
#include "studies/sweep.hpp"

namespace gradproj::studies {

class Stopwatch {
 public:
  // Solves a few instances, so that all code is compiled and loaded before any is timed.
  Stopwatch(const plan::Job& job, const StoredBatch& batch, Options options, Backend backend);

  // On a batch of `size`, or on a sample of it if that would take longer than `budget` seconds.
  Run time(std::int64_t size, double budget);
  // Of the last run.
  Answers take_answers() { return std::exchange(answers_, {answers_.backend, {}, {}}); }

 private:
  SweepReport run(std::int64_t count, std::int64_t announced = 0);

  const plan::Job& job_;
  const StoredBatch& batch_;
  Options options_;
  Answers answers_;
  backends::RunTimes first_;
};

}  // namespace gradproj::studies
