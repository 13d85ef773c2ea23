#pragma once

#include <optional>

#include "batch/sinks/result_columns.hpp"
#include "gradproj/multistart.hpp"
#include "studies/minima.hpp"
#include "studies/sweep.hpp"

namespace gradproj::studies {

class Multistart {
 public:
  // One search for each instance of `points`.
  Multistart(const model::ModelSource& source, batch::Instances& points, const Starts& starts,
             const Options& options);

  // Of a row for each search: its best minimum, with its hits and the number of minima.
  batch::ResultColumns search_columns() const;
  // Runs the searches and gives their rows to `sink`. The summary counts those rows.
  Summary run(batch::Sink& sink);

  // The searches so far in which some start was unbounded, by the numbers of their rows.
  const std::vector<std::int64_t>& unbounded_instances() const { return unbounded_instances_; }
  // What to tell the user of those, if there are any.
  std::optional<std::string> unbounded_warning() const;

  // After run(), for a single search:
  Search search() const;
  // A row for each minimum, best first.
  batch::ResultColumns minimum_columns(bool with_duals) const;
  void write_minima(batch::Sink& sink, bool with_duals) const;

 private:
  class Gatherer;

  batch::Instances& points_;
  Starts starts_;
  Options options_;
  plan::Job job_;
  Summary start_summary_;
  std::vector<MinimaSet::Entry> minima_;  // of the last search
  std::vector<double> best_row_;
  std::vector<std::int64_t> unbounded_instances_;
};

}  // namespace gradproj::studies
