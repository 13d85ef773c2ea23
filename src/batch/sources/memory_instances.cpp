#include "batch/sources/memory_instances.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace gradproj::batch {

GridInstances::GridInstances(const model::ModelSource& source, const Grid& grid) {
  // Instance numbers must stay exact as doubles.
  constexpr std::int64_t kMostInstances = std::int64_t{1} << 53;
  std::vector<std::string> names;
  for (const Axis& axis : grid.axes) {
    if (axis.count < 1 || !std::isfinite(axis.low) || !std::isfinite(axis.high) ||
        (axis.count == 1 && axis.low != axis.high)) {
      throw InputError(fmt::format(
          "grid: error: '{}' cannot take {} value{} from {} to {}\n  help: a grid includes both "
          "ends, "
          "which must be finite, so it needs a count of at least 2 unless they are equal",
          axis.name, axis.count, axis.count == 1 ? "" : "s", axis.low, axis.high));
    }
    if (axis.count > kMostInstances / size_) {
      throw InputError("grid: error: it has more than 2^53 points\n  help: lower the counts");
    }
    size_ *= axis.count;
    for (kernels::GridAxis& slower : axes_) slower.period *= axis.count;
    axes_.push_back({axis.low, axis.high, axis.count, 1});
    names.push_back(axis.name);
  }
  inputs_ = plan::NameIndex(source).require(names, "grid");
}

void GridInstances::prepare(Chunk& chunk) const {
  const std::size_t width = axes_.size();
  for (std::size_t k = 0; k < width; ++k) {
    const kernels::GridAxis& axis = axes_[k];
    const std::int64_t period = axis.period;
    std::int64_t index = chunk.first / period % axis.count;
    std::int64_t left = period - chunk.first % period;
    double value = kernels::grid_value(axis, index);
    for (int row = 0; row < chunk.size; ++row) {
      chunk.inputs[row * width + k] = value;
      if (--left > 0) continue;
      left = period;
      index = index + 1 == axis.count ? 0 : index + 1;
      value = kernels::grid_value(axis, index);
    }
  }
}

backends::InputRecipe GridInstances::recipe() const {
  if (!std::ranges::all_of(axes_, kernels::suits_two_doubles)) return Instances::recipe();
  return {.axes = axes_};
}

ColumnInstances::ColumnInstances(const model::ModelSource& source, Table table)
    : table_(std::move(table)) {
  if (table_.columns.empty())
    throw InputError("table: error: it has no columns\n  help: use solve() for a single instance");
  const Column& first = table_.columns.front();
  size_ = std::ssize(first.values);
  std::vector<std::string> names;
  for (const Column& column : table_.columns) {
    if (column.values.size() != first.values.size()) {
      throw InputError(
          fmt::format("table: error: '{}' has {} values but '{}' has {}\n  help: give each column "
                      "one value for each instance",
                      first.name, first.values.size(), column.name, column.values.size()));
    }
    names.push_back(column.name);
  }
  inputs_ = plan::NameIndex(source).require(names, "table");
}

void ColumnInstances::prepare(Chunk& chunk) const {
  const std::size_t width = table_.columns.size();
  for (std::size_t k = 0; k < width; ++k) {
    const double* values = table_.columns[k].values.data() + chunk.first;
    for (int row = 0; row < chunk.size; ++row) chunk.inputs[row * width + k] = values[row];
  }
}

}  // namespace gradproj::batch
