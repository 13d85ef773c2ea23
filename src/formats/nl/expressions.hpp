#pragma once

#include <vector>

#include "formats/nl/scanner.hpp"
#include "model/formulation.hpp"

namespace gradproj::nl {

// Reads a variable's number. `variables` holds the model's, then the defined ones, which are
// kNoNode until they have been read.
model::NodeId read_variable(Scanner& scanner, const std::vector<model::NodeId>& variables);

// Reads the expression that starts on the next line, in prefix form, into the formulation's graph.
model::NodeId read_expression(Scanner& scanner, const std::vector<model::NodeId>& variables,
                              model::Formulation& formulation);

}  // namespace gradproj::nl
