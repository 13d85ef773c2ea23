#include "backends/cuda/emitted_kernel.hpp"

#include <cuda_runtime_api.h>

#include "backends/cuda/nvrtc.hpp"

namespace gradproj::backends::cuda {

// Machine code needs no compiling by the driver, and loads on one that is older than NVRTC.
EmittedKernel::EmittedKernel(const std::string& source, int capability) {
  if (source.empty()) return;
  const std::optional<KernelImages> images = compile_kernel(source, capability);
  if (images && !load(images->cubin)) load(images->ptx);
}

bool EmittedKernel::load([[maybe_unused]] const std::string& image) {
  // The runtime has these calls from CUDA 12.8 on.
#define GRADPROJ_CAN_LOAD (CUDART_VERSION >= 12080)
#if GRADPROJ_CAN_LOAD
  cudaLibrary_t library = nullptr;
  if (!image.empty() && cudaLibraryLoadData(&library, image.data(), nullptr, nullptr, 0, nullptr,
                                            nullptr, 0) == cudaSuccess) {
    library_.reset(library, cudaLibraryUnload);
    // A driver loads lazily, so it may refuse the image as late as the second of these.
    cudaKernel_t kernel = nullptr;
    cudaFuncAttributes attributes{};
    if (cudaLibraryGetKernel(&kernel, library, "run") == cudaSuccess &&
        cudaFuncGetAttributes(&attributes, kernel) == cudaSuccess) {
      kernel_ = kernel;
      return true;
    }
    library_.reset();
  }
  cudaGetLastError();
#endif
  return false;
}

}  // namespace gradproj::backends::cuda
