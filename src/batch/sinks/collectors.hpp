// Sinks that keep results in memory.
#pragma once

#include <algorithm>
#include <span>

#include "batch/sinks/result_columns.hpp"
#include "batch/sinks/sink.hpp"
#include "gradproj/solve.hpp"

namespace gradproj::batch {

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

// Keeps the results as they are, [instance][field].
struct RawResults final : Sink {
  void deliver(Chunk& chunk) override {
    fields.insert(fields.end(), chunk.results.begin(), chunk.results.end());
  }
  std::vector<double> fields;
};

// The same, into an array that has room for them all, and from many threads at once.
class PlacedResults final : public Sink {
 public:
  explicit PlacedResults(std::span<double> fields) : fields_(fields) {}
  void digest(Chunk& chunk) override {
    std::ranges::copy(chunk.results, &fields_[chunk.first * (chunk.results.size() / chunk.size)]);
  }

 private:
  std::span<double> fields_;
};

}  // namespace gradproj::batch
