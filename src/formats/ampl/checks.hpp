#pragma once

#include <vector>

#include "formats/ampl/evaluator.hpp"

namespace gradproj::ampl {

// Tests an entity's data against its declaration, or a `check` statement. A failure is an error,
// and a test that depends on swept parameters is added to `deferred`.
void check_entity(Evaluator& evaluator, const Entity& entity, std::vector<model::NodeId>& deferred);

}  // namespace gradproj::ampl
