// What every model reader produces, and all that the compiler needs.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "model/graph.hpp"

namespace gradproj::model {

inline constexpr int kMaxVariables = 1024;
inline constexpr int kMaxConstraints = 16384;

// Bounds, starts and sides are nodes without variables; an absent bound or side is an infinite
// constant. A fixed variable has lower = upper.
struct Variable {
  std::string name;
  NodeId lower = kNoNode;
  NodeId upper = kNoNode;
  NodeId start = kNoNode;
};

// lower <= body <= upper, as written. With variables on both sides, the body is left minus right
// and the side is 0. An equality has the same node on both sides.
struct Constraint {
  std::string name;
  NodeId body = kNoNode;
  NodeId lower = kNoNode;
  NodeId upper = kNoNode;
};

struct Formulation {
  Graph graph;
  std::vector<Variable> variables;      // variables[j] is graph.variable(j)
  std::vector<std::string> parameters;  // the swept ones; parameters[k] is graph.parameter(k)
  std::vector<Constraint> constraints;
  NodeId objective = kNoNode;
  bool maximize = false;
  // Conditions on the swept parameters. An instance for which one is 0 is `invalid_input`.
  std::vector<NodeId> checks;
  // Things to tell the user that are not errors, such as a term that is not smooth.
  std::vector<std::string> notices;
};

// One number that the model takes as input, under its full name: `p`, `cost[2,'a']`.
struct ParameterInfo {
  std::string name;
  // Why it cannot be swept, to follow its name ("shapes the set 'I'"); empty if it can.
  std::string obstacle;
};

// A value that replaces the model's own, for a parameter or for a variable's start.
struct Setting {
  std::string name;
  std::string value;  // text, since a parameter may be symbolic
};

// A model before it is known which parameters vary between instances.
class ModelSource {
 public:
  virtual ~ModelSource() = default;

  // The numeric parameters, with or without a value, in the order of declaration.
  virtual std::vector<ParameterInfo> parameters() const = 0;

  // The names that formulate() will give to its variables, in the same order.
  virtual std::vector<std::string> variable_names() const = 0;

  // The model with the `swept` parameters, named as in parameters(), left as leaves in that order.
  // Parameters defined from them follow them, and the rest are folded. Throws InputError.
  virtual Formulation formulate(const std::vector<std::string>& swept) const = 0;

  // As formulate(), with every parameter that the model needs and that has no value swept.
  virtual Formulation formulate_with_open_parameters() const = 0;
};

}  // namespace gradproj::model
