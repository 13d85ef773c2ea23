#pragma once

#include "batch/sources/instances.hpp"
#include "gradproj/status.hpp"
#include "plan/job.hpp"

namespace gradproj::batch {

// The head of one instance's results, as the kernels write it.
class ResultRow {
 public:
  explicit ResultRow(const double* fields) : fields_(fields) {}
  ResultRow(const Chunk& chunk, int row)
      : fields_(chunk.results.data() + row * (chunk.results.size() / chunk.rows())) {}

  double operator[](kernels::ResultField name) const { return fields_[static_cast<int>(name)]; }
  Status status() const { return static_cast<Status>((*this)[kernels::ResultField::status]); }
  // The variables, and after them any duals.
  const double* point() const { return fields_ + static_cast<int>(kernels::ResultField::count); }
  // Everything after the status.
  const double* numbers() const { return fields_ + 1; }

 private:
  const double* fields_;
};

// Sets the chunk's counts of each status.
void count_statuses(Chunk& chunk);

// The names of a result table's columns, in order, after `instance` and around `status`.
struct ResultColumns {
  // `extra` names fixed columns that follow the solver's.
  ResultColumns(const plan::Job& job, const Instances& instances,
                const std::vector<std::string>& extra = {});

  std::vector<std::string> echoed;   // before `status`
  std::vector<std::string> inputs;   // the numeric ones among those
  std::vector<std::string> numbers;  // after `status`
};

}  // namespace gradproj::batch
