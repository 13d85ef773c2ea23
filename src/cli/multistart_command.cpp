#include <fmt/core.h>

#include <cmath>
#include <nlohmann/json.hpp>
#include <utility>

#include "batch/sources/memory_instances.hpp"
#include "cli/batch_files.hpp"
#include "cli/batch_output.hpp"
#include "cli/commands.hpp"
#include "cli/output_format.hpp"
#include "cli/report.hpp"
#include "cli/resume_record.hpp"
#include "studies/multistart.hpp"

namespace gradproj::cli {
namespace {

void print_minima(const Search& search) {
  constexpr std::size_t kShownMinima = 20;
  constexpr std::size_t kShownVariables = 5;
  const std::vector<std::string>& names = search.best.variables.names;
  const std::size_t shown = std::min(names.size(), kShownVariables);
  fmt::print("\n{:>5} {:>17} {:>9}", "rank", "objective", "hits");
  for (std::size_t j = 0; j < shown; ++j) fmt::print(" {:>12}", names[j]);
  fmt::print("{}\n", names.size() > shown ? " ..." : "");
  for (std::size_t rank = 0; rank < std::min(search.minima.size(), kShownMinima); ++rank) {
    const Minimum& minimum = search.minima[rank];
    fmt::print("{:5} {:17.10g} {:9}", rank + 1, minimum.objective, minimum.hits);
    for (std::size_t j = 0; j < shown; ++j) fmt::print(" {:12.6g}", minimum.variables.values[j]);
    fmt::print("\n");
  }
  if (search.minima.size() > kShownMinima) {
    fmt::print("and {} more; -o writes them all\n", search.minima.size() - kShownMinima);
  }

  fmt::print("\n{} distinct local optim{}. ", search.minima.size(),
             search.minima.size() == 1 ? "um" : "a");
  if (std::isfinite(search.expected_minima)) {
    fmt::print(
        "Boender and Rinnooy Kan's estimate is {:.1f} in all, with {:.2g}% of\nstarts leading to "
        "one not yet seen. ",
        search.expected_minima, 100 * search.unexplored_share);
  } else {
    fmt::print("There are too few repeated hits to estimate how many are left.\n");
  }
  fmt::print("The best is not proven to be global.\n");
}

Json search_to_json(const Search& search) {
  Json object = to_json(search.best);
  object["starts"] = search.summary.instances;
  Json& minima = object["minima"] = Json::array();
  for (const Minimum& minimum : search.minima) {
    minima.push_back({{"objective", minimum.objective},
                      {"hits", minimum.hits},
                      {"variables", to_json(minimum.variables)}});
  }
  object["expected_minima"] = search.expected_minima;
  object["unexplored_share"] = search.unexplored_share;
  object["statuses"] = statuses_to_json(search.summary);
  object["solve_seconds"] = to_json(search.summary)["solve_seconds"];
  return object;
}

struct SearchReport {
  Search search;
  std::optional<std::string> warning;
};

SearchReport search_and_write(const Arguments& arguments, const LoadedModel& model) {
  RunMonitor::Settings settings = monitor_settings(arguments, arguments.starts.count);
  settings.counts_failures = false;
  RunMonitor monitor(std::move(settings));
  // The best point is shown with its duals, whether or not the rows have them.
  Options options = arguments.options;
  options.duals = true;
  options.on_progress = [&monitor](std::int64_t finished) { monitor.set_finished(finished); };
  batch::SingleInstance point;
  studies::Multistart multistart(*model.source, point, arguments.starts, options);
  std::optional<formats::OutputFile> file;
  std::unique_ptr<batch::FileSink> sink;
  if (const auto path = output_path(arguments); path && !arguments.output.empty()) {
    sink = open_sink(arguments, *model.source, multistart.minimum_columns(arguments.options.duals),
                     point, file.emplace(*path));
  }
  batch::DroppedRows nowhere;
  multistart.run(nowhere);
  if (sink) {
    const auto writing = monitor.writing();
    ResumeRecord::remove_for(arguments.output);
    multistart.write_minima(*sink, arguments.options.duals);
    sink->finish();
  }
  return {multistart.search(), multistart.unbounded_warning()};
}

int search_once(const Arguments& arguments, const LoadedModel& model) {
  if (arguments.options.sensitivity) {
    throw InputError(
        "--sensitivity needs swept parameters\n  help: add --grid NAME=VALUE:VALUE:1 for each");
  }
  if (arguments.resume || arguments.shard.count > 1) {
    throw InputError(
        "--shard and --resume need the rows of --table or --grid\n  help: to split one search, run "
        "it with several values of --seed");
  }
  const auto [search, warning] = search_and_write(arguments, model);
  print_summary(search.summary);
  if (arguments.json) {
    print_json(search_to_json(search));
  } else if (arguments.output != "-") {
    print_solution(search.best, search.summary.device);
    if (!search.minima.empty()) print_minima(search);
  }
  if (warning) fmt::print(stderr, "{}\n", *warning);
  return search.minima.empty() ? kNotAllOptimal : kAllOptimal;
}

// The rows do not show an unbounded start beside a minimum, and a run that is stopped never comes
// to its closing warning. So the first is reported at once.
class UnboundedWatch final : public batch::Sink {
 public:
  UnboundedWatch(batch::Sink& rows, const studies::Multistart& searches)
      : rows_(rows), unbounded_(searches.unbounded_instances()) {}

  void digest(backends::Chunk& chunk) override { rows_.digest(chunk); }
  void deliver(backends::Chunk& chunk) override {
    if (!unbounded_.empty() && !std::exchange(has_told_, true)) {
      fmt::print(stderr, "notice: instance {} is the first with an unbounded start\n",
                 unbounded_.front());
    }
    rows_.deliver(chunk);
  }

 private:
  batch::Sink& rows_;
  const std::vector<std::int64_t>& unbounded_;
  bool has_told_ = false;
};

int search_each(const Arguments& arguments, const LoadedModel& model, batch::Instances& points) {
  studies::Multistart multistart(*model.source, points, arguments.starts, arguments.options);
  const BatchOutcome outcome =
      write_rows(arguments, model, multistart.search_columns(), points, [&](batch::Sink& rows) {
        UnboundedWatch watched(rows, multistart);
        return multistart.run(watched);
      });
  outcome.print();
  if (const auto warning = multistart.unbounded_warning()) fmt::print(stderr, "{}\n", *warning);
  if (arguments.json) {
    Json object = outcome.json();
    object["starts"] = arguments.starts.count;
    object["unbounded_instances"] = multistart.unbounded_instances();
    print_json(object);
  }
  return outcome.exit_status();
}

}  // namespace

int run_multistart(const Arguments& arguments) {
  const LoadedModel model(arguments);
  const auto points = open_shard(arguments, *model.source);
  return points ? search_each(arguments, model, *points) : search_once(arguments, model);
}

}  // namespace gradproj::cli
