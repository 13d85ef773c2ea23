// Sinks that keep results in memory.
#pragma once

#include "gradproj/solve.hpp"
#include "studies/result_columns.hpp"
#include "studies/sweep.hpp"

namespace gradproj::studies {

// All the rows of a batch whose size is known.
class ResultCollector final : public Sink {
 public:
  ResultCollector(const ResultColumns& columns, std::int64_t size);
  void digest(Chunk& chunk) override;
  Results take(const Summary& summary) &&;

 private:
  Results results_;
};

// One chunk of rows at a time.
class ResultStream final : public Sink {
 public:
  ResultStream(const ResultColumns& columns, const Receiver& receive);
  void deliver(Chunk& chunk) override;

 private:
  Results rows_;
  const Receiver& receive_;
};

}  // namespace gradproj::studies
