// The stages are in three files, and so in three modules. The driver compiles a module's PTX when
// it is first used, and a run needs only one or two of them.
#pragma once

#include "kernels/cuda/launch.hpp"

namespace gradproj::kernels {

using Launch = cudaError_t (*)(const DevicePool& pool, cudaStream_t stream);

struct LayoutKernels {
  Launch start;
  Launch constant_rows;
  Launch default_method;
};

const LayoutKernels& thread_kernels();
const LayoutKernels& warp_kernels();

}  // namespace gradproj::kernels
