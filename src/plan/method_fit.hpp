// Which methods take which models.
#pragma once

#include <string>
#include <vector>

#include "kernels/driver/method_info.hpp"
#include "model/structure.hpp"

namespace gradproj::plan {

// "linear constraints"
const char* describe(kernels::Takes takes);

std::vector<std::string> methods_that_fit(model::Formulation& formulation,
                                          const model::Structure& structure);

// Throws InputError, naming the row at fault and the methods that fit.
void require_fit(const kernels::MethodInfo& method, model::Formulation& formulation,
                 const model::Structure& structure);

}  // namespace gradproj::plan
