// Whether two back ends gave the same answers.
#pragma once

#include <optional>

#include "batch/sinks/result_columns.hpp"
#include "gradproj/compare.hpp"

namespace gradproj::studies {

// A batch held in memory, [instance][input].
struct StoredBatch {
  std::vector<plan::Input> inputs;
  std::vector<double> values;
  std::int64_t size = 0;
};

// The results of some of its instances.
struct Answers {
  Backend backend;
  std::vector<std::int64_t> instances;  // ascending
  std::vector<double> results;

  batch::ResultRow row(std::size_t k) const {
    return batch::ResultRow(&results[k * (results.size() / instances.size())]);
  }
};

class Referee {
 public:
  Referee(const model::ModelSource& source, const StoredBatch& batch, Options options);

  // Judges the instances that both have. Updates the differences in `run`, and adds the numbers of
  // those that reached another minimum to `other_minima`.
  void judge(const Answers& a, const Answers& b, Run& run, std::vector<std::int64_t>& other_minima,
             std::vector<Disagreement>& disagreements);

 private:
  // Whether the point is feasible, has the objective claimed, and cannot be improved from there.
  bool is_valid_minimum(std::int64_t instance, batch::ResultRow row);

  const model::ModelSource& source_;
  const StoredBatch& batch_;
  Options options_;
  std::vector<plan::Input> restart_inputs_;
  std::optional<plan::Job> restart_;  // compiled when first needed
  std::size_t variables_;
};

}  // namespace gradproj::studies
