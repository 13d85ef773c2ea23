#include "cli/batch_files.hpp"

#include <fmt/core.h>

#include "studies/csv_sink.hpp"
#include "studies/memory_instances.hpp"
#include "studies/table_instances.hpp"

namespace gradproj::cli {

std::unique_ptr<studies::Instances> open_instances(const Arguments& arguments,
                                                   const model::ModelSource& source) {
  std::unique_ptr<studies::Instances> instances;
  if (!arguments.table.empty()) {
    instances = std::make_unique<studies::TableInstances>(source, arguments.table,
                                                          arguments.options.on_notice);
  } else if (!arguments.grid.axes.empty()) {
    instances = std::make_unique<studies::GridInstances>(source, arguments.grid);
  } else {
    return nullptr;
  }
  for (const model::Setting& setting : arguments.settings) {
    for (const studies::Input& input : instances->inputs()) {
      if (!studies::is_same_name(input.name, setting.name)) continue;
      throw InputError(fmt::format(
          "'{}' is both swept and given by --set\n  help: remove one of the two", input.name));
    }
  }
  return instances;
}

std::optional<std::string> output_path(const Arguments& arguments) {
  if (arguments.output == "-" && arguments.json) {
    throw InputError("--json and -o - both ask for standard output\n  help: give -o a file");
  }
  if (arguments.output.empty())
    return arguments.json ? std::nullopt : std::optional<std::string>("-");

  std::vector<std::filesystem::path> inputs = arguments.data;
  inputs.insert(inputs.end(),
                {arguments.model, arguments.table == "-" ? "/dev/stdin" : arguments.table});
  for (const std::filesystem::path& input : inputs) {
    std::error_code missing;
    if (std::filesystem::is_regular_file(input, missing) &&
        std::filesystem::equivalent(input, arguments.output, missing)) {
      throw InputError(
          fmt::format("-o {} would overwrite an input of this run\n  help: choose another file",
                      arguments.output));
    }
  }
  return arguments.output;
}

Summary write_rows(const std::optional<std::string>& path, const studies::ResultColumns& columns,
                   const studies::Instances& instances,
                   const std::function<Summary(studies::Sink&)>& run) {
  studies::Sink nowhere;
  if (!path) return run(nowhere);
  formats::OutputFile file(*path);
  studies::CsvSink sink(columns, instances, file);
  Summary summary = run(sink);
  sink.finish();
  return summary;
}

}  // namespace gradproj::cli
