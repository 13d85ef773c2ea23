#include <fmt/core.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "batch/sources/memory_instances.hpp"
#include "cli/batch_files.hpp"
#include "cli/commands.hpp"
#include "cli/report.hpp"
#include "formats/model_file.hpp"
#include "studies/compare.hpp"

namespace gradproj::cli {
namespace {

std::string figure(double value) { return std::isnan(value) ? "-" : fmt::format("{:.3g}", value); }

std::string rate(const Run& run) {
  return std::isnan(run.instances_per_second)
             ? "-"
             : with_separators(std::llround(run.instances_per_second));
}

std::string share(const Run& run, double seconds) {
  const double percent = 100 * seconds / run.summary.solve_seconds;
  return run.summary.backend != Backend::cuda || std::isnan(percent)
             ? "-"
             : fmt::format("{:.0f}%", percent);
}

void print_runs(const Comparison& comparison) {
  constexpr const char* kRow = "{:10} {:16} {:>9} {:>13} {:>8} {:>9} {:>9} {:>6}  {}\n";
  fmt::print("{} instances; {}\n", with_separators(comparison.instances), comparison.versions);
  for (const std::string& line : comparison.hardware) fmt::print("{}\n", line);
  fmt::print("\n");
  fmt::print(kRow, "back end", "method", "solve s", "instances/s", "speed-up", "diff f", "diff x",
             "other", "statuses");
  for (const Run& run : comparison.runs) {
    fmt::print(kRow, to_string(run.summary.backend), run.summary.method,
               figure(run.summary.solve_seconds), rate(run), figure(run.speedup),
               figure(run.objective_difference), figure(run.x_difference), run.other_minima,
               describe_statuses(run.summary));
  }
  fmt::print(
      "\nTimes are warm, and the median of repeats. 'other' counts instances at another valid "
      "local minimum.\n");
  for (const Run& run : comparison.runs) {
    const std::int64_t left_to_cores =
        run.summary.backend == Backend::cuda ? run.summary.instances - run.summary.on_gpu : 0;
    fmt::print("{} on {}: {}{}{}{}\n", run.summary.method, to_string(run.summary.backend),
               run.summary.device,
               run.summary.instances == run.batch_size
                   ? ""
                   : fmt::format("; run on a sample of {}", with_separators(run.summary.instances)),
               left_to_cores == 0
                   ? ""
                   : fmt::format("; the cores took {} stragglers", with_separators(left_to_cores)),
               has_real_time(run.summary) ? "" : "; simulated, so not timed");
  }
}

void print_costs(const Comparison& comparison) {
  constexpr const char* kRow = "{:10} {:16} {:>14} {:>11} {:>9} {:>8} {:>7} {:>5}\n";
  fmt::print("\n");
  fmt::print(kRow, "back end", "method", "first set-up s", "compiling s", "set-up s", "kernels",
             "copies", "host");
  for (const Run& run : comparison.runs) {
    fmt::print(kRow, to_string(run.summary.backend), run.summary.method,
               figure(run.first_setup_seconds), figure(run.compile_seconds),
               figure(run.setup_seconds), share(run, run.kernel_seconds),
               share(run, run.transfer_seconds), share(run, run.host_seconds));
  }
  fmt::print(
      "\nCompiling is part of the first set-up. A GPU's shares of the solve overlap; 'host' is "
      "when its thread was not waiting for it.\n");
}

void print_scaling(const Comparison& comparison) {
  constexpr const char* kRow = "{:>12} {:10} {:16} {:>13} {:>9} {:>8} {:>7} {:>5}\n";
  fmt::print("\n");
  fmt::print(kRow, "batch", "back end", "method", "instances/s", "set-up s", "kernels", "copies",
             "host");
  for (const Run& run : comparison.scaling) {
    fmt::print(kRow, with_separators(run.batch_size), to_string(run.summary.backend),
               run.summary.method, rate(run), figure(run.setup_seconds),
               share(run, run.kernel_seconds), share(run, run.transfer_seconds),
               share(run, run.host_seconds));
  }
  const Summary& last = comparison.scaling.back().summary;
  if (comparison.crossover) {
    fmt::print("\nThe GPU overtakes the CPU at {} instances, set-up included.\n",
               with_separators(*comparison.crossover));
  } else if (last.backend == Backend::cuda && has_real_time(last)) {
    fmt::print("\nThe GPU does not overtake the CPU at these sizes.\n");
  } else {
    fmt::print("\nNo GPU was timed, so there is no crossover to report.\n");
  }
}

Json runs_to_json(const std::vector<Run>& runs) {
  Json list = Json::array();
  for (const Run& run : runs) {
    Json object = to_json(run.summary);
    object["device"] = run.summary.device;
    object["batch_size"] = run.batch_size;
    object["setup_seconds"] = run.setup_seconds;
    object["transfer_seconds"] = run.transfer_seconds;
    object["instances_per_second"] = run.instances_per_second;
    object["speedup"] = run.speedup;
    object["objective_difference"] = run.objective_difference;
    object["x_difference"] = run.x_difference;
    object["other_minima"] = run.other_minima;
    object["compile_seconds"] = run.compile_seconds;
    object["first_setup_seconds"] = run.first_setup_seconds;
    object["kernel_seconds"] = run.kernel_seconds;
    object["host_seconds"] = run.host_seconds;
    list.push_back(std::move(object));
  }
  return list;
}

Json comparison_to_json(const Comparison& comparison) {
  Json object;
  object["instances"] = comparison.instances;
  object["agree"] = comparison.agree();
  object["runs"] = runs_to_json(comparison.runs);
  Json& list = object["disagreements"] = Json::array();
  for (const auto& [instance, description] : comparison.disagreements) {
    list.push_back({{"instance", instance}, {"description", description}});
  }
  object["versions"] = comparison.versions;
  object["hardware"] = comparison.hardware;
  if (!comparison.scaling.empty()) {
    object["scaling"] = runs_to_json(comparison.scaling);
    object["crossover"] = comparison.crossover ? Json(*comparison.crossover) : Json();
  }
  return object;
}

}  // namespace

int run_compare(const Arguments& arguments) {
  constexpr std::size_t kShownDisagreements = 20;
  const auto source = formats::read_model(arguments.model, arguments.data, arguments.settings);
  auto points = open_instances(arguments, *source);
  const Starts* starts = arguments.starts.count > 0 ? &arguments.starts : nullptr;
  if (!points && starts == nullptr) {
    throw InputError(
        "compare needs a batch\n  help: give --table FILE, --grid NAME=LO:HI:COUNT or --starts N");
  }
  if (!points) points = std::make_unique<batch::SingleInstance>();
  const Comparison comparison = studies::compare(*source, *points, starts, arguments.compare,
                                                 arguments.options, /*gpu_implies_scaling=*/true);

  if (arguments.json) {
    print_json(comparison_to_json(comparison));
  } else {
    print_runs(comparison);
    print_costs(comparison);
    if (!comparison.scaling.empty()) print_scaling(comparison);
    fmt::print("\nThe back ends {}.\n", comparison.agree() ? "agree" : "DISAGREE");
  }
  const auto& disagreements = comparison.disagreements;
  for (std::size_t i = 0; i < std::min(disagreements.size(), kShownDisagreements); ++i) {
    fmt::print(stderr, "instance {}: {}\n", disagreements[i].instance,
               disagreements[i].description);
  }
  if (disagreements.size() > kShownDisagreements) {
    fmt::print(stderr, "and {} more; --json lists them all\n",
               disagreements.size() - kShownDisagreements);
  }
  return comparison.agree() ? kAllOptimal : kNotAllOptimal;
}

}  // namespace gradproj::cli
