#pragma once

#include <functional>
#include <vector>

#include "model/structure.hpp"

namespace gradproj::model {

// The derivatives of the KKT conditions by the first `count` parameters, laid out as
// kernels::report_size_per_parameter() describes. `multiplier` is as for dual_nodes().
std::vector<NodeId> sensitivity_nodes(Formulation& formulation, const Structure& structure,
                                      int count, const std::function<NodeId(int k)>& multiplier);

}  // namespace gradproj::model
