#pragma once

#include <string>

#include "model/graph.hpp"

namespace gradproj::model {

// The operation that NumPy's function of this name performs. Pickled models hold these names, so
// none may be dropped. Throws std::out_of_range for any other.
Op operation_named(const std::string& name);

}  // namespace gradproj::model
