// The stages that the default method has in common with the others, compiled once.
#pragma once

#include "kernels/cuda/stage_kernel.cuh"
#include "kernels/methods/sqp/sqp.hpp"

#define GRADPROJ_COMMON_STAGES(each)                                                             \
  each(Evaluate) each(RepairDerivatives) each(LineSearch) each(MeasurePoint) each(ChooseHessian) \
      each(GramSchmidt) each(ActiveSetSolve) each(BeginLineSearch) each(Conclude<>) each(Inspect)

namespace gradproj::kernels {

#define GRADPROJ_DECLARE(Stage) \
  extern template cudaError_t launch_stage<double, Stage>(const DevicePool&, cudaStream_t);
GRADPROJ_COMMON_STAGES(GRADPROJ_DECLARE)
#undef GRADPROJ_DECLARE

}  // namespace gradproj::kernels
