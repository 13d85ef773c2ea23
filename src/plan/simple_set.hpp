#pragma once

#include "kernels/slot/problem.hpp"
#include "model/structure.hpp"

namespace gradproj::plan {

struct RecognisedSet {
  kernels::SetKind kind = kernels::SetKind::other;
  model::NodeId curvature = model::kNoNode;  // of a ball's row, in each of its variables
  int row_at_fault = -1;                     // in Structure::rows, if the kind is `other`
};

// Finds whether the constraints are one set with a projection in closed form. A ball includes a
// sphere and a shell, a half-space a slab, and an affine set a hyperplane.
RecognisedSet recognise_set(model::Formulation& formulation, const model::Structure& structure);

}  // namespace gradproj::plan
