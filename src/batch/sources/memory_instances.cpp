#include "batch/sources/memory_instances.hpp"

#include <fmt/core.h>

#include <cmath>

namespace gradproj::batch {
namespace {

// One rounding at the end makes 0:1:11 give 0.3, where 3 * 0.1 would not.
double value_at(const Axis& axis, std::int64_t k) {
  if (k == 0) return axis.low;
  if (k == axis.count - 1) return axis.high;
  const auto steps = static_cast<long double>(axis.count - 1);
  const auto taken = static_cast<long double>(k);
  return static_cast<double>((axis.low * (steps - taken) + axis.high * taken) / steps);
}

}  // namespace

GridInstances::GridInstances(const model::ModelSource& source, Grid grid) : grid_(std::move(grid)) {
  // Instance numbers must stay exact as doubles.
  constexpr std::int64_t kMostInstances = std::int64_t{1} << 53;
  std::vector<std::string> names;
  for (const Axis& axis : grid_.axes) {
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
    names.push_back(axis.name);
  }
  inputs_ = plan::NameIndex(source).require(names, "grid");
}

void GridInstances::prepare(Chunk& chunk) const {
  const std::size_t width = grid_.axes.size();
  std::int64_t period = 1;  // instances between two values of the axis
  for (std::size_t k = width; k-- > 0; period *= grid_.axes[k].count) {
    const Axis& axis = grid_.axes[k];
    std::int64_t index = chunk.first / period % axis.count;
    std::int64_t left = period - chunk.first % period;
    double value = value_at(axis, index);
    for (int row = 0; row < chunk.size; ++row) {
      chunk.inputs[row * width + k] = value;
      if (--left > 0) continue;
      left = period;
      index = index + 1 == axis.count ? 0 : index + 1;
      value = value_at(axis, index);
    }
  }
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
