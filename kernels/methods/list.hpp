// Every back end compiles the methods of this list. The first is the default.
#pragma once

#include "kernels/methods/variable_metric.hpp"

namespace gradproj::kernels {

template <class... Method>
struct MethodList {};

using Methods = MethodList<VariableMetric>;

}  // namespace gradproj::kernels
