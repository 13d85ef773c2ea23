#include <nlohmann/json.hpp>

#include "cli/batch_files.hpp"
#include "cli/commands.hpp"
#include "cli/report.hpp"
#include "formats/model_file.hpp"
#include "studies/csv_sink.hpp"

namespace gradproj::cli {

int run_sweep(const Arguments& arguments) {
  const std::optional<std::string> path = output_path(arguments);
  const auto source = formats::read_model(arguments.model, arguments.data, arguments.settings);
  const auto instances = open_instances(arguments, *source);
  if (!instances) {
    throw InputError("sweep needs its instances\n  help: give --table FILE or --grid NAME=LO:HI:COUNT");
  }
  const studies::Job job = studies::make_job(*source, instances->inputs(), arguments.options);

  Summary summary;
  if (path) {
    formats::OutputFile file(*path);
    studies::CsvSink sink(studies::ResultColumns(job, *instances), *instances, file);
    summary = studies::sweep(job, *instances, sink, arguments.options);
    sink.finish();
  } else {
    studies::Sink nowhere;
    summary = studies::sweep(job, *instances, nowhere, arguments.options);
  }

  print_summary(summary);
  if (arguments.json) {
    Json object;
    object["instances"] = summary.instances;
    object["statuses"] = statuses_to_json(summary);
    object["method"] = summary.method;
    object["backend"] = to_string(summary.backend);
    object["solve_seconds"] = has_real_time(summary) ? Json(summary.solve_seconds) : Json();
    print_json(object);
  }
  return summary.count(Status::optimal) == summary.instances ? kAllOptimal : kNotAllOptimal;
}

}  // namespace gradproj::cli
