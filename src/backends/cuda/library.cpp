// The entry point of the shared library.
#include <cstdlib>

#include "backends/cuda/compiled_solver.hpp"
#include "backends/cuda/projectors.hpp"

namespace gradproj::backends::cuda {
namespace {

std::string version_text(int version) {
  // CUDA writes 12.4 as 12040.
  constexpr int kMajor = 1000;
  constexpr int kMinor = 10;
  return std::to_string(version / kMajor) + "." + std::to_string(version % kMajor / kMinor);
}

cudaDeviceProp properties_of(int device) {
  cudaDeviceProp properties{};
  check(cudaGetDeviceProperties(&properties, device), "asking for the device's properties");
  return properties;
}

int capability_of(const cudaDeviceProp& properties) {
  constexpr int kMajor = 10;  // 8.0 is written 80, as in sm_80
  return kMajor * properties.major + properties.minor;
}

// A consumer's GPU does doubles at 1/32 or 1/64 of the speed of floats, and a data centre's at 1/2.
bool has_slow_doubles(int device) {
  constexpr int kSlowRatio = 8;
  int ratio = 0;
  check(cudaDeviceGetAttribute(&ratio, cudaDevAttrSingleToDoublePrecisionPerfRatio, device),
        "asking for the device's properties");
  return ratio >= kSlowRatio;
}

// The stages' registers let a multiprocessor hold about a quarter of its most threads. Twice that
// many slots hide the tail of each kernel.
std::int64_t slots_to_fill(int device) {
  const cudaDeviceProp properties = properties_of(device);
  return std::int64_t{properties.multiProcessorCount} * properties.maxThreadsPerMultiProcessor / 2;
}

// A thread for each slot does the least work in all, and a warp for each ends soonest while the
// device has room to spare. docs/performance.md has the arithmetic.
bool gives_each_a_warp(int device, const kernels::Problem& problem, int method, int slots) {
  constexpr int kLeastVariables = 24;
  constexpr int kMostSlotsPerMultiprocessor = 48;
  if (method != 0 || problem.path == kernels::CompiledPath::uncompiled) return false;
  if (const char* chosen = std::getenv("GRADPROJ_CUDA_LAYOUT");
      chosen != nullptr && *chosen != 0) {  // NOLINT(concurrency-mt-unsafe)
    const std::string layout = chosen;
    if (layout == "warp" || layout == "thread") return layout == "warp";
    throw DeviceError("GRADPROJ_CUDA_LAYOUT is '" + layout + "', and must be 'warp' or 'thread'");
  }
  return problem.n >= kLeastVariables &&
         slots <= kMostSlotsPerMultiprocessor * properties_of(device).multiProcessorCount;
}

class Library final : public CudaLibrary {
 public:
  std::vector<DeviceInfo> devices() const override {
    int count = 0;
    check(cudaGetDeviceCount(&count), "no CUDA device can be used");
    if (count == 0) throw DeviceError("no CUDA device was found");
    std::vector<DeviceInfo> found;
    for (int device = 0; device < count; ++device) {
      const cudaDeviceProp properties = properties_of(device);
      found.push_back({properties.name, capability_of(properties), properties.multiProcessorCount,
                       properties.totalGlobalMem});
    }
    return found;
  }

  std::string versions() const override {
    int runtime = 0;
    int driver = 0;
    check(cudaRuntimeGetVersion(&runtime), "asking for the runtime's version");
    check(cudaDriverGetVersion(&driver), "asking for the driver's version");
    return "CUDA runtime " + version_text(runtime) + ", driver " + version_text(driver);
  }

  std::vector<double> complement_projectors(std::span<const double> bases, int n,
                                            int columns) const override {
    check(cudaSetDevice(0), "selecting the device");
    return cuda::complement_projectors(bases, n, columns);
  }

  std::unique_ptr<DeviceSolver> open(int device, const kernels::Problem& planned, int method,
                                     int pool, std::int64_t instances,
                                     const jit::CudaKernels& sources) const override {
    check(cudaSetDevice(device), "selecting the device");
    const cudaDeviceProp properties = properties_of(device);
    kernels::Problem problem = planned;
    const EmittedKernel path(sources.path(problem, has_slow_doubles(device)),
                             capability_of(properties));
    if (path) problem.path = kernels::CompiledPath::emitted;

    std::size_t free = 0;
    std::size_t total = 0;
    check(cudaMemGetInfo(&free, &total), "asking for the free memory");
    // The rest of the free memory is left for the model's tables, cuBLAS and other processes.
    constexpr std::size_t kShares = 10;
    constexpr std::size_t kSharesForSlots = 8;
    static_assert(kSharesForSlots < kShares);
    const std::size_t slot_bytes =
        PoolSolver::bytes_per_slot(problem) + (path ? KernelPass::bytes_per_slot(problem) : 0);
    const auto fitting = static_cast<std::int64_t>(free / kShares * kSharesForSlots / slot_bytes);
    const std::int64_t wanted = pool > 0 ? pool : slots_to_fill(device);
    auto slots =
        static_cast<int>(std::max<std::int64_t>(std::min({wanted, instances, fitting}), 1));

    // Another process may take memory meanwhile, and pinned memory has a limit of its own.
    for (bool last_try = false;; slots = (slots + 1) / 2) {
      try {
        PoolShape shape{slots, gives_each_a_warp(device, problem, method, slots), {}};
        if (path)
          return std::make_unique<CompiledSolver>(device, problem, path,
                                                  properties.multiProcessorCount, shape, instances);
        if (problem.path == kernels::CompiledPath::off && !shape.warp_per_slot)
          shape.tape = EmittedKernel(sources.tape(problem), capability_of(properties));
        return std::make_unique<PoolSolver>(device, problem, method, shape);
      } catch (const OutOfMemory&) {
        if (last_try) throw;
        last_try = slots == 1;
      }
    }
  }
};

}  // namespace
}  // namespace gradproj::backends::cuda

const gradproj::backends::CudaLibrary* gradproj_cuda_library() {
  static const gradproj::backends::cuda::Library library;
  return &library;
}
