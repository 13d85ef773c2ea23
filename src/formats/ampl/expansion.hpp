#pragma once

#include "formats/ampl/evaluator.hpp"

namespace gradproj::ampl {

// Runs the program's commands, then fills `formulation`, which must be the evaluator's own, with
// the problem as it then stands. Throws InputError, also when a limit is reached.
void expand(Evaluator& evaluator, model::Formulation& formulation);

}  // namespace gradproj::ampl
