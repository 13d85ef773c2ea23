#include <nlohmann/json.hpp>

#include "cli/batch_files.hpp"
#include "cli/commands.hpp"
#include "cli/report.hpp"
#include "formats/model_file.hpp"

namespace gradproj::cli {

int run_sweep(const Arguments& arguments) {
  const std::optional<std::string> path = output_path(arguments);
  const auto source = formats::read_model(arguments.model, arguments.data, arguments.settings);
  const auto instances = open_instances(arguments, *source);
  if (!instances) {
    throw InputError(
        "sweep needs its instances\n  help: give --table FILE or --grid NAME=LO:HI:COUNT");
  }
  const studies::Job job = studies::make_job(*source, instances->inputs(), arguments.options);

  const Summary summary = write_rows(path, {job, *instances}, *instances, [&](studies::Sink& sink) {
    return studies::sweep(job, *instances, sink, arguments.options);
  });
  print_summary(summary);
  if (arguments.json) print_json(to_json(summary));
  return summary.count(Status::optimal) == summary.instances ? kAllOptimal : kNotAllOptimal;
}

}  // namespace gradproj::cli
