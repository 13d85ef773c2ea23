// The default method, with a thread for each slot.
#include "kernels/cuda/layouts.cuh"
#include "kernels/cuda/thread_kernels.cuh"

namespace gradproj::kernels {

#define GRADPROJ_DEFINE(Stage) \
  template cudaError_t launch_stage<double, Stage>(const DevicePool&, cudaStream_t);
GRADPROJ_COMMON_STAGES(GRADPROJ_DEFINE)
#undef GRADPROJ_DEFINE

const LayoutKernels& thread_kernels() {
  static constexpr LayoutKernels kKernels{
      launch_stage<double, Start>, launch_stage<double, ConstantRows>, launch_round<double, Sqp>};
  return kKernels;
}

}  // namespace gradproj::kernels
