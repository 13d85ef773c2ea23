#pragma once

#include "plan/program.hpp"

namespace gradproj::plan {

// Chooses Problem::crash for a model with these matrices, and adds what that needs to the program.
void prepare_crash(Program& program, const model::Program& matrices, const model::Graph& graph,
                   const model::Structure& structure);

}  // namespace gradproj::plan
