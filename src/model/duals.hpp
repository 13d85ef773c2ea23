#pragma once

#include <functional>
#include <vector>

#include "model/structure.hpp"

namespace gradproj::model {

// The dual of each constraint of the formulation, with AMPL's sign: the rate at which the optimal
// objective, in the model's own sense, changes with the constraint's side. `multiplier(k)` is the
// solver's multiplier of bound k, or of row k - n.
std::vector<NodeId> dual_nodes(Formulation& formulation, const Structure& structure,
                               const std::function<NodeId(int k)>& multiplier);

}  // namespace gradproj::model
