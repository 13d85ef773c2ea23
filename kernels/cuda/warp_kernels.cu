// The default method, with a warp for each slot.
#include "kernels/cuda/warp_face.cuh"
// The warp's own loops come before the stages that call them.
#include "kernels/cuda/layouts.cuh"
#include "kernels/cuda/stage_kernel.cuh"
#include "kernels/methods/sqp/sqp.hpp"

namespace gradproj::kernels {

const LayoutKernels& warp_kernels() {
  static constexpr LayoutKernels kKernels{launch_stage<WarpLane, Start>,
                                          launch_stage<WarpLane, ConstantRows>,
                                          launch_round<WarpLane, Sqp>};
  return kKernels;
}

}  // namespace gradproj::kernels
