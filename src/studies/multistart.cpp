#include "studies/multistart.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "batch/sources/start_instances.hpp"
#include "plan/methods.hpp"
#include "studies/best_start.hpp"
#include "studies/solve.hpp"

namespace gradproj::studies {
namespace {

using kernels::PointKind;
using kernels::ResultField;

plan::JobExtras classified(plan::JobExtras extras) {
  extras.classify = true;
  return extras;
}

// "3", "7 to 12" and so on, for numbers that rise.
std::vector<std::string> runs_of(const std::vector<std::int64_t>& numbers) {
  std::vector<std::string> runs;
  for (std::size_t first = 0, last = 0; first < numbers.size(); first = ++last) {
    while (last + 1 < numbers.size() && numbers[last + 1] == numbers[last] + 1) ++last;
    runs.push_back(first == last ? std::to_string(numbers[first])
                                 : fmt::format("{} to {}", numbers[first], numbers[last]));
  }
  return runs;
}

}  // namespace

// Takes the starts in order, so the minima do not depend on the number of threads.
class Multistart::Gatherer final : public batch::Sink {
 public:
  Gatherer(Multistart& owner, batch::StartInstances& instances, batch::Sink& rows)
      : owner_(owner),
        instances_(instances),
        rows_(rows),
        best_start_(owner.job_.program.shape.sense, owner.options_.tolerance) {}

  kernels::Detail detail() const override { return kernels::Detail::minima; }

  void digest(backends::Chunk& chunk) override {
    // A method that has not looked at the curvature may have stopped on a saddle.
    if (plan::methods()[owner_.job_.method].second_order) return;
    for (auto row = chunk.results.begin(); row != chunk.results.end(); row += width()) {
      if (row[layout().point_kind] == code(PointKind::saddle))
        *row = kernels::code(Status::stalled);
    }
  }

  void deliver(backends::Chunk& chunk) override {
    const std::int64_t starts = owner_.starts_.count;
    // A row that stands for several starts stands for those of one search.
    std::int64_t point = chunk.first / starts;
    for (int row = 0; row < chunk.rows(); ++row) {
      const kernels::Kept kept = chunk.kept_at(row);
      if (chunk.first + kept.row >= (point + 1) * starts) finish_search(point++);
      const std::span<const double> fields(&chunk.results[std::size_t{1} * row * width()],
                                           layout().units);
      const batch::ResultRow result(fields.data());
      best_start_.add(fields);
      if (result.status() == Status::optimal) {
        const std::size_t n = owner_.job_.variables.size();
        const double* all = fields.data();
        set_.add({.objective = owner_.job_.program.shape.sense * result[ResultField::objective],
                  .objective_unit = all[layout().objective_unit],
                  .point = {result.point(), result.point() + n},
                  .units = {all + layout().units, all + layout().units + n},
                  .isolated = all[layout().point_kind] == code(PointKind::isolated),
                  .hits = kept.count,
                  .rank = chunk.first + kept.row - point * starts - failures_,
                  .row = {fields.begin(), fields.end()}});
      } else {
        ++failures_;
      }
    }
    if (chunk.first + chunk.size == (point + 1) * starts) finish_search(point);
  }

  Summary summary;

 private:
  const kernels::ResultLayout& layout() const { return owner_.job_.program.shape.result; }
  int width() const { return layout().size; }

  void finish_search(std::int64_t point) {
    failures_ = 0;
    std::vector<MinimaSet::Entry>& minima = owner_.minima_ = set_.take();
    if (best_start_.is_unbounded()) {
      owner_.unbounded_instances_.push_back(owner_.points_.first_number() + point);
    }
    owner_.best_row_ = best_start_.take();
    if (!minima.empty()) owner_.best_row_ = minima.front().row;
    ++summary.instances;
    ++summary.statuses.at(
        static_cast<std::size_t>(batch::ResultRow(owner_.best_row_.data()).status()));

    backends::Chunk& points = instances_.points_around(point);
    points.results.insert(points.results.end(), owner_.best_row_.begin(), owner_.best_row_.end());
    points.results.push_back(minima.empty() ? 0 : static_cast<double>(minima.front().hits));
    points.results.push_back(static_cast<double>(minima.size()));
    if (point + 1 < points.first + points.size) return;
    rows_.digest(points);
    batch::count_statuses(points);
    rows_.deliver(points);
    instances_.release_oldest_points();
  }

  Multistart& owner_;
  batch::StartInstances& instances_;
  batch::Sink& rows_;
  MinimaSet set_;
  BestStart best_start_;
  std::int64_t failures_ = 0;  // in this search so far
};

Multistart::Multistart(const model::ModelSource& source, batch::Instances& points,
                       const Starts& starts, const Options& options)
    : points_(points),
      starts_(starts),
      options_(options),
      job_(plan::make_job(source, points.inputs(), options,
                          classified(batch::spread_starts(starts)))) {}

batch::ResultColumns Multistart::search_columns() const {
  return {job_, points_, {"hits", "minima"}};
}

batch::ResultColumns Multistart::minimum_columns(bool with_duals) const {
  batch::ResultColumns columns(job_, points_, {"hits"});
  const auto hits = columns.numbers.end() - 1;
  if (!with_duals) columns.numbers.erase(hits - job_.program.shape.dual_count, hits);
  return columns;
}

Summary Multistart::run(batch::Sink& sink) {
  batch::StartInstances instances(points_, starts_, static_cast<int>(job_.variables.size()));
  Gatherer gatherer(*this, instances, sink);
  start_summary_ = sweep(job_, instances, gatherer, options_);
  Summary summary = start_summary_;
  summary.instances = gatherer.summary.instances;
  summary.statuses = gatherer.summary.statuses;
  return summary;
}

std::optional<std::string> Multistart::unbounded_warning() const {
  if (unbounded_instances_.empty()) return std::nullopt;
  std::string where;
  if (!points_.inputs().empty()) {
    where = fmt::format(" at instance{} {}", unbounded_instances_.size() == 1 ? "" : "s",
                        plan::list_names(runs_of(unbounded_instances_)));
  }
  return fmt::format(
      "warning: some starts found the model unbounded{}, so it has no global optimum{}", where,
      where.empty() ? "" : " there");
}

Search Multistart::search() const {
  Search result;
  result.best = solution_of(job_, batch::ResultRow(best_row_.data()), start_summary_);
  result.summary = start_summary_;
  for (const MinimaSet::Entry& entry : minima_) {
    const batch::ResultRow row(entry.row.data());
    result.minima.push_back({row[ResultField::objective],
                             entry.hits,
                             {job_.variables, {row.point(), row.point() + job_.variables.size()}}});
  }
  const auto found = static_cast<double>(minima_.size());
  const auto hits = static_cast<double>(start_summary_.count(Status::optimal));
  result.expected_minima =
      hits > found + 2 ? found * (hits - 1) / (hits - found - 2) : kernels::kInfinity;
  result.unexplored_share = hits >= found + 2 ? found * (found + 1) / (hits * (hits - 1)) : 1;
  return result;
}

void Multistart::write_minima(batch::Sink& sink, bool with_duals) const {
  if (minima_.empty()) return;
  backends::Chunk rows;
  rows.size = static_cast<int>(minima_.size());
  for (const MinimaSet::Entry& entry : minima_) {
    rows.results.insert(rows.results.end(), entry.row.begin(),
                        entry.row.end() - (with_duals ? 0 : job_.program.shape.dual_count));
    rows.results.push_back(static_cast<double>(entry.hits));
  }
  sink.digest(rows);
  sink.deliver(rows);
}

}  // namespace gradproj::studies
