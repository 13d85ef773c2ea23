// Which GPUs this process can use and, if none, why not.
#pragma once

#include "backends/devices/cuda_library.hpp"

namespace gradproj::backends {

struct Gpus {
  const CudaLibrary* library;
  std::vector<DeviceInfo> devices;
};

// Starts CUDA. Throws NoGpu if the machine shows no sign of a GPU, and otherwise DeviceError with
// the cause and the cure.
Gpus find_gpus();

// From now on, find_gpus() refuses.
void note_kernel_fault();

// From now on, find_gpus() gives only one: that which the fewest other processes of this machine
// have taken in the same way.
void keep_to_one_gpu();

// "device 0: NVIDIA A100, sm_80, 108 multiprocessors, ..."
std::string describe(const DeviceInfo& device);

}  // namespace gradproj::backends
