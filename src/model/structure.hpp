// A formulation as the solver wants it: minimised, differentiated, and sorted by kind.
#pragma once

#include <string>
#include <vector>

#include "model/derivatives.hpp"
#include "model/formulation.hpp"

namespace gradproj::model {

struct Row {
  int constraint;  // its place in Formulation::constraints
  NodeId body;
  NodeId lower;
  NodeId upper;
  Gradient gradient;
  bool linear;
  NodeId offset = kNoNode;  // for a linear row, the body where all variables are zero
};

// A linear constraint on one variable, turned into bounds on it.
struct BoundRow {
  int constraint;
  int variable;
  double coefficient;
  NodeId lower;
  NodeId upper;
};

struct Structure {
  NodeId objective;  // to be minimised
  Gradient objective_gradient;
  // Those from first_constant_row on are linear with the same coefficients in every instance.
  std::vector<Row> rows;
  int first_constant_row;
  std::vector<BoundRow> bound_rows;
  std::vector<NodeId> lower;  // of each variable, the bound rows included
  std::vector<NodeId> upper;

  Degree objective_degree;
  bool linear_rows;
};

Structure analyze(Formulation& formulation);

// "linear program", "nonlinear program with linear constraints" and so on.
std::string class_name(const Structure& structure);

// Whether a quadratic is written as a sum of products of variables, with no offsets inside them.
// Only then is x'Qx the same sum in another order; expanding (x - 1e6)^2 would cancel its digits.
bool is_written_as_quadratic_form(Graph& graph, NodeId root);

}  // namespace gradproj::model
