// CUDA's error codes as exceptions that name the cause and, where there is one, the cure.
#pragma once

#include <cuda_runtime_api.h>

#include <string>

#include "backends/devices/cuda_library.hpp"

namespace gradproj::backends::cuda {

class OutOfMemory : public DeviceError {
 public:
  using DeviceError::DeviceError;
};

[[noreturn]] void fail(cudaError_t code, const char* action);

inline void check(cudaError_t code, const char* action) {
  if (code != cudaSuccess) fail(code, action);
}

// 0 if there is no driver.
int driver_version();
// "12.4" for 12040.
std::string version_text(int version);

}  // namespace gradproj::backends::cuda
