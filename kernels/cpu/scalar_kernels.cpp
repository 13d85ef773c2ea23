#include "kernels/cpu/method_table.hpp"

namespace gradproj::kernels {

constinit const LaneKernels kScalarKernels = MethodTable<double>::kKernels;

}  // namespace gradproj::kernels
