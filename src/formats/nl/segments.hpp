#pragma once

#include "formats/nl/scanner.hpp"
#include "model/formulation.hpp"

namespace gradproj::nl {

// The model of a whole file, without parameters. Its names are x[0], x[1], ... and c[0], c[1], ...
model::Formulation read_segments(Scanner& scanner);

}  // namespace gradproj::nl
