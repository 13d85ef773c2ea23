#include "kernels/cpu/method_table.hpp"

namespace gradproj::kernels {

constinit const LaneKernels kScalarKernels{1, MethodTable<double>::kRoutines, 1, nullptr, nullptr};

}  // namespace gradproj::kernels
