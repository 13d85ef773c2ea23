#pragma once

#include "model/structure.hpp"

namespace gradproj::model {

// The same problem with a linear objective: minimise a last variable t, subject to a last
// constraint f - t <= 0. It starts strictly inside, at t = f + 1.
Formulation epigraph_of(const Formulation& formulation, const Structure& structure);

}  // namespace gradproj::model
