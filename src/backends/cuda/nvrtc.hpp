// NVRTC, loaded on first use since a machine may lack it.
#pragma once

#include <optional>
#include <string>

namespace gradproj::backends::cuda {

struct KernelImages {
  std::string cubin;  // empty for a device that is newer than the compiler
  std::string ptx;
};

// For a compute capability such as 80. Takes them from the disk cache if it has them. Empty if
// there is no NVRTC, or it fails.
std::optional<KernelImages> compile_kernel(const std::string& source, int capability);

}  // namespace gradproj::backends::cuda
