#include <nlohmann/json.hpp>

#include "cli/batch_files.hpp"
#include "cli/batch_output.hpp"
#include "cli/commands.hpp"

namespace gradproj::cli {

int run_sweep(const Arguments& arguments) {
  const LoadedModel model(arguments);
  const auto instances = open_shard(arguments, *model.source);
  if (!instances) {
    throw InputError(
        "sweep needs its instances\n  help: give --table FILE or --grid NAME=LO:HI:COUNT");
  }
  const plan::Job job = plan::make_job(*model.source, instances->inputs(), arguments.options);

  const BatchOutcome outcome = write_rows(
      arguments, model, {job, *instances}, *instances,
      [&](batch::Sink& sink) { return studies::sweep(job, *instances, sink, arguments.options); });
  outcome.print();
  if (arguments.json) print_json(outcome.json());
  return outcome.exit_status();
}

}  // namespace gradproj::cli
