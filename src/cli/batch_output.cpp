#include "cli/batch_output.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <fstream>
#include <nlohmann/json.hpp>
#include <utility>

#include "backends/run.hpp"
#include "cli/batch_files.hpp"
#include "cli/output_format.hpp"
#include "cli/resume_record.hpp"
#include "formats/model_file.hpp"

namespace gradproj::cli {
namespace {

// Passes rows on under the monitor's eye, and calls `begin` before the first.
class MonitoredSink final : public batch::Sink {
 public:
  MonitoredSink(batch::Sink& rows, RunMonitor& monitor, std::function<void()> begin)
      : rows_(rows), monitor_(monitor), begin_(std::move(begin)) {}

  kernels::Detail detail() const override { return rows_.detail(); }
  void digest(backends::Chunk& chunk) override { rows_.digest(chunk); }
  void deliver(backends::Chunk& chunk) override {
    const auto writing = monitor_.writing();
    begin();
    rows_.deliver(chunk);
    monitor_.add(chunk.size, chunk.size - chunk.statuses[static_cast<int>(Status::optimal)]);
  }
  void begin() {
    if (begin_) std::exchange(begin_, nullptr)();
  }

 private:
  batch::Sink& rows_;
  RunMonitor& monitor_;
  std::function<void()> begin_;
};

void refuse_to_overwrite(const std::filesystem::path& input, const std::string& output) {
  std::error_code missing;
  if (std::filesystem::is_regular_file(input, missing) &&
      std::filesystem::equivalent(input, output, missing)) {
    throw InputError(fmt::format(
        "-o {} would overwrite an input of this run\n  help: choose another file", output));
  }
}

void require_resumable(const Arguments& arguments, bool writes_regular_file) {
  require_table_file(arguments, "--resume");
  if (writes_regular_file) return;
  throw InputError("--resume needs a result file to continue\n  help: give -o FILE");
}

Summary keep_earlier_rows(const std::string& path, const ResumeRecord& record,
                          batch::FileSink& sink) {
  if (std::filesystem::file_size(path) == 0) return {};
  record.require_match();
  std::ifstream earlier(path, std::ios::binary);
  if (!earlier) {
    throw InputError(
        fmt::format("{}: error: cannot read the rows so far\n  help: check its permissions", path));
  }
  return sink.resume(earlier);
}

// The old rows go before the new record comes, so that no record describes another run's rows.
void begin_file(const std::string& path, formats::OutputFile& file, const ResumeRecord* record) {
  file.write("");
  if (!file.is_regular()) return;
  if (record == nullptr) return ResumeRecord::remove_for(path);
  if (record->save()) return;
  ResumeRecord::remove_for(path);
  fmt::print(stderr, "warning: cannot write {}.resume, so this run cannot be resumed\n", path);
}

BatchOutcome write_file(const Arguments& arguments, const std::string& path,
                        const LoadedModel& model, const batch::ResultColumns& columns,
                        batch::Instances& instances,
                        const std::function<Summary(batch::Sink&)>& run) {
  formats::OutputFile file(path);
  if (arguments.resume) require_resumable(arguments, file.is_regular());
  const auto sink = open_sink(arguments, *model.source, columns, instances, file);
  const auto record = file.is_regular() && can_reread_table(arguments)
                          ? std::make_unique<ResumeRecord>(arguments, model.files)
                          : nullptr;
  BatchOutcome outcome;
  if (arguments.resume) outcome.kept = keep_earlier_rows(path, *record, *sink);
  instances.skip(outcome.kept.instances);

  RunMonitor::Settings settings = monitor_settings(arguments, instances.expected_size());
  if (path == "-" && isatty(STDOUT_FILENO) != 0) settings.show_bar = false;
  if (record) settings.advice = "  help: the same command with --resume continues from there\n";
  RunMonitor monitor(std::move(settings));
  MonitoredSink monitored(*sink, monitor, [&] {
    if (outcome.kept.instances == 0) begin_file(path, file, record.get());
  });
  outcome.solved = run(monitored);

  const auto writing = monitor.writing();
  monitored.begin();
  sink->finish();
  // A job script that always says --resume may be started once more, and then finds nothing to do.
  if (record && !arguments.resume) ResumeRecord::remove_for(path);
  return outcome;
}

}  // namespace

std::optional<std::string> output_path(const Arguments& arguments) {
  if (arguments.output == "-" && arguments.json) {
    throw InputError("--json and -o - both ask for standard output\n  help: give -o a file");
  }
  if (arguments.output.empty()) {
    return arguments.json ? std::nullopt : std::optional<std::string>("-");
  }
  refuse_to_overwrite(arguments.table == "-" ? "/dev/stdin" : arguments.table, arguments.output);
  return arguments.output;
}

LoadedModel::LoadedModel(const Arguments& arguments)
    : source(formats::read_model(arguments.model, arguments.data, arguments.settings, files)) {
  for (const auto& [path, bytes] : files.contents()) refuse_to_overwrite(path, arguments.output);
}

RunMonitor::Settings monitor_settings(const Arguments& arguments,
                                      std::optional<std::int64_t> total) {
  const Backend backend = arguments.options.backend;
  RunMonitor::Settings settings;
  settings.total = total;
  settings.show_bar = isatty(STDERR_FILENO) != 0;
  settings.show_speed =
      backend == Backend::cpu || backend == Backend::reference || !backends::cuda_is_simulated();
  return settings;
}

Summary BatchOutcome::whole() const {
  Summary sum = solved;
  sum.instances += kept.instances;
  for (int k = 0; k < kStatusCount; ++k) sum.statuses[k] += kept.statuses[k];
  return sum;
}

void BatchOutcome::print() const {
  if (kept.instances > 0) {
    fmt::print(stderr, "{} kept from the earlier run: {}\n", with_separators(kept.instances),
               describe_statuses(kept));
  }
  print_summary(solved);
}

Json BatchOutcome::json() const {
  Json object = to_json(whole());
  if (kept.instances > 0) object["resumed"] = kept.instances;
  return object;
}

int BatchOutcome::exit_status() const {
  const Summary sum = whole();
  return sum.count(Status::optimal) == sum.instances ? kAllOptimal : kNotAllOptimal;
}

BatchOutcome write_rows(const Arguments& arguments, const LoadedModel& model,
                        const batch::ResultColumns& columns, batch::Instances& instances,
                        const std::function<Summary(batch::Sink&)>& run) {
  if (const auto path = output_path(arguments)) {
    return write_file(arguments, *path, model, columns, instances, run);
  }
  if (arguments.resume) require_resumable(arguments, /*writes_regular_file=*/false);
  RunMonitor monitor(monitor_settings(arguments, instances.expected_size()));
  batch::DroppedRows nowhere;
  MonitoredSink monitored(nowhere, monitor, nullptr);
  return {{}, run(monitored)};
}

}  // namespace gradproj::cli
