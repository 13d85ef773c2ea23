// What a model says at points that have already been found.
#pragma once

#include <span>
#include <utility>
#include <vector>

#include "model/derivatives.hpp"
#include "model/formulation.hpp"

namespace gradproj::model {

// A row for each instance: the variables, and then the swept parameters. It does not own them.
struct PointTable {
  const double* values;
  std::size_t rows;
  std::size_t columns;

  double operator()(std::size_t row, std::size_t column) const {
    return values[row * columns + column];
  }
};

// The values of `roots`, and of the nodes that they depend on, at one row at a time.
class PointEvaluator {
 public:
  // Throws InputError if the table's columns are not those of the model.
  PointEvaluator(const Formulation& formulation, std::span<const NodeId> roots, PointTable points);

  void move_to(std::size_t row);
  double operator[](NodeId id) const { return id == kNoNode ? 0 : values_[id]; }
  void fill(const Gradient& gradient, std::span<double> dense) const;

 private:
  double value_of(const Node& node, std::size_t row) const;

  PointTable points_;
  std::size_t variables_;
  std::vector<double> values_;
  std::vector<std::pair<NodeId, Node>> steps_;
};

// The objective's gradient by the variables at each point, row by row.
std::vector<double> objective_gradients(Formulation formulation, PointTable points);

}  // namespace gradproj::model
