#pragma once

#include <optional>

#include "formats/ampl/evaluator.hpp"

namespace gradproj::ampl {

// Runs a program's data statements and commands. Returns what an `objective` command chose.
// `activity` follows the outermost statement, which is the one to blame if a limit is reached.
std::optional<Element> run_commands(Evaluator& evaluator, Span& activity);

}  // namespace gradproj::ampl
