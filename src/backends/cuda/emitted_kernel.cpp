#include "backends/cuda/emitted_kernel.hpp"

#include <cuda_runtime_api.h>

#include <deque>
#include <mutex>

#include "backends/cuda/errors.hpp"
#include "backends/cuda/nvrtc.hpp"

namespace gradproj::backends::cuda {

// The runtime can load a kernel from CUDA 12.8 on.
#if CUDART_VERSION >= 12080

// A loaded kernel serves every device of its kind. The last few stay loaded, for a model that is
// solved again and again.
EmittedKernel::EmittedKernel(const std::string& source, int capability) {
  constexpr std::size_t kKeptKernels = 8;
  using Key = std::pair<std::string, int>;
  // They are never unloaded at exit, when the runtime may have gone.
  static auto& kept = *new std::deque<std::pair<Key, EmittedKernel>>;
  static std::mutex mutex;
  if (source.empty()) return;
  const Key key(source, capability);
  const std::lock_guard lock(mutex);
  for (const auto& [known, kernel] : kept) {
    if (known != key) continue;
    *this = kernel;
    return;
  }

  // Machine code needs no compiling by the driver, and loads on one that is older than NVRTC.
  const KernelImages images = compile_kernel(source, capability);
  if (!load(images.cubin) && !load(images.ptx)) {
    throw DeviceError("the driver, for CUDA " + version_text(driver_version()) +
                      ", cannot load the code of NVRTC " + nvrtc_version() + "; update the driver");
  }
  if (kept.size() == kKeptKernels) kept.pop_front();
  kept.emplace_back(key, *this);
}

void EmittedKernel::check_compiler() { nvrtc_version(); }

bool EmittedKernel::load(const std::string& image) {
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
  return false;
}

#else

EmittedKernel::EmittedKernel(const std::string& source, int /*capability*/) {
  if (!source.empty()) check_compiler();
}

void EmittedKernel::check_compiler() {
  throw DeviceError("this build's CUDA is older than 12.8; build gradproj with a newer toolkit");
}

#endif

}  // namespace gradproj::backends::cuda
