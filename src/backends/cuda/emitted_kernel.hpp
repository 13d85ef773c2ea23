#pragma once

#include <memory>
#include <string>

namespace gradproj::backends::cuda {

// A kernel of jit/cuda_kernels.hpp, loaded for the current device and any of its kind.
class EmittedKernel {
 public:
  EmittedKernel() = default;
  // Holds none if the source is empty. Throws DeviceError if it cannot be compiled or loaded here.
  EmittedKernel(const std::string& source, int capability);

  // Throws what the constructor would for any source.
  static void check_compiler();

  explicit operator bool() const { return kernel_ != nullptr; }
  // For cudaLaunchKernel().
  const void* function() const { return kernel_; }

 private:
  bool load(const std::string& image);

  std::shared_ptr<void> library_;
  const void* kernel_ = nullptr;
};

}  // namespace gradproj::backends::cuda
