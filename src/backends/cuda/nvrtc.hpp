// NVRTC, loaded on first use since a machine may lack it.
#pragma once

#include <string>

namespace gradproj::backends::cuda {

struct KernelImages {
  std::string cubin;  // empty for a device that is newer than the compiler
  std::string ptx;
};

// Both throw DeviceError if there is no NVRTC.

// "13.0"
std::string nvrtc_version();
// For a compute capability such as 80. Takes them from the disk cache if it has them.
KernelImages compile_kernel(const std::string& source, int capability);

}  // namespace gradproj::backends::cuda
