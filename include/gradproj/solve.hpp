#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "gradproj/model.hpp"
#include "gradproj/options.hpp"
#include "gradproj/results.hpp"

namespace gradproj {

/// One value for each instance, of a parameter or of a variable's start. The values are not copied.
struct Column {
  std::string name;
  std::span<const double> values;
};

/// Columns of equal length.
struct Table {
  std::vector<Column> columns;
};

/// `count` evenly spaced values, both ends included.
struct Axis {
  std::string name;
  double low = 0;
  double high = 0;
  std::int64_t count = 1;
};

/// The product of its axes, the last one fastest.
struct Grid {
  std::vector<Axis> axes;
};

/// Solves the model with its own parameter values.
Solution solve(const Model& model, const Options& options = {});

/// Solves one instance for each row or grid point.
Results sweep(const Model& model, const Table& table, const Options& options = {});
Results sweep(const Model& model, const Grid& grid, const Options& options = {});

/// The same in constant memory: `receive` gets the rows in order, some at a time, on one thread at
/// a time. If it throws, the sweep stops and throws that.
using Receiver = std::function<void(const Results& rows)>;
Summary sweep(const Model& model, const Table& table, const Options& options,
              const Receiver& receive);
Summary sweep(const Model& model, const Grid& grid, const Options& options,
              const Receiver& receive);

}  // namespace gradproj
