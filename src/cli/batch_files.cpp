#include "cli/batch_files.hpp"

#include <fmt/core.h>

#include "batch/sources/memory_instances.hpp"

namespace gradproj::cli {

std::unique_ptr<batch::Instances> open_instances(const Arguments& arguments,
                                                 const model::ModelSource& source) {
  std::unique_ptr<batch::Instances> instances;
  if (!arguments.table.empty()) {
    instances = std::make_unique<batch::TableInstances>(source, arguments.table,
                                                        arguments.options.on_notice);
  } else if (!arguments.grid.axes.empty()) {
    instances = std::make_unique<batch::GridInstances>(source, arguments.grid);
  } else {
    return nullptr;
  }
  for (const model::Setting& setting : arguments.settings) {
    for (const plan::Input& input : instances->inputs()) {
      if (!plan::is_same_name(input.name, setting.name)) continue;
      throw InputError(fmt::format(
          "'{}' is both swept and given by --set\n  help: remove one of the two", input.name));
    }
  }
  return instances;
}

std::unique_ptr<batch::SliceInstances> open_shard(const Arguments& arguments,
                                                  const model::ModelSource& source) {
  const auto [number, count] = arguments.shard;
  if (count > 1) require_table_file(arguments, "--shard");
  auto whole = open_instances(arguments, source);
  if (!whole) return nullptr;
  auto slice = std::make_unique<batch::SliceInstances>(std::move(whole));
  if (count == 1) return slice;

  const std::int64_t size = arguments.table.empty() ? slice->expected_size().value_or(0)
                                                    : survey_table(arguments, source).rows;
  // The first size % count shards have one instance more than the rest.
  const std::int64_t longer = size % count;
  slice->skip((number - 1) * (size / count) + std::min(number - 1, longer));
  slice->keep_at_most(size / count + (number <= longer ? 1 : 0));
  return slice;
}

bool can_reread_table(const Arguments& arguments) {
  std::error_code missing;
  return arguments.table.empty() ||
         (arguments.table != "-" && !std::filesystem::is_other(arguments.table, missing));
}

void require_table_file(const Arguments& arguments, const char* reader) {
  if (can_reread_table(arguments)) return;
  throw InputError(fmt::format(
      "{} reads the table twice, which a pipe does not allow\n  help: save the table to a file",
      reader));
}

batch::TableInstances::Survey survey_table(const Arguments& arguments,
                                           const model::ModelSource& source) {
  return batch::TableInstances(source, arguments.table, nullptr).survey();
}

}  // namespace gradproj::cli
