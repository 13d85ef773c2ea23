// The entry point of the shared library.
#include <cstdlib>
#include <fstream>

#include "backends/cuda/nvrtc.hpp"
#include "backends/cuda/pipeline.hpp"
#include "backends/cuda/projectors.hpp"

namespace gradproj::backends::cuda {
namespace {

cudaDeviceProp properties_of(int device) {
  cudaDeviceProp properties{};
  check(cudaGetDeviceProperties(&properties, device), "asking for the device's properties");
  return properties;
}

int capability_of(const cudaDeviceProp& properties) {
  constexpr int kMajor = 10;  // 8.0 is written 80, as in sm_80
  return kMajor * properties.major + properties.minor;
}

int floats_per_double(int device) {
  int ratio = 0;
  check(cudaDeviceGetAttribute(&ratio, cudaDevAttrSingleToDoublePrecisionPerfRatio, device),
        "asking for the device's properties");
  return ratio;
}

// A consumer's GPU does doubles at 1/32 or 1/64 of the speed of floats, and a data centre's at 1/2.
bool has_slow_doubles(int device) {
  constexpr int kSlowRatio = 8;
  return floats_per_double(device) >= kSlowRatio;
}

std::string uuid_of(const cudaDeviceProp& properties) {
  constexpr std::string_view kDigits = "0123456789abcdef";
  std::string text;
  for (const unsigned char byte : properties.uuid.bytes)
    text += {kDigits[byte / kDigits.size()], kDigits[byte % kDigits.size()]};
  return text;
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

constexpr const char* kWithoutNvrtc = "models run uncompiled on the GPU, several times slower: ";
constexpr const char* kWithoutBlas = "large constant matrices are slower on the GPU: ";

// Returns whether `attempt` has worked, and otherwise warns.
template <class Attempt>
bool tried(Attempt attempt, const char* consequence,
           const std::function<void(const std::string&)>& warn) {
  try {
    attempt();
    return true;
  } catch (const DeviceError& error) {
    warn(consequence + std::string(error.what()));
    return false;
  }
}

// The most slots, up to those that are wanted, that fit in the free memory with their loads.
int slots_that_fit(int device, const kernels::Problem& problem, const DeviceTask& task) {
  std::size_t free = 0;
  std::size_t total = 0;
  check(cudaMemGetInfo(&free, &total), "asking for the free memory");
  // The rest of the free memory is left for the model's tables, cuBLAS and other processes.
  constexpr double kShareForSlots = 0.8;
  auto slots = static_cast<int>(
      std::min<std::int64_t>(task.pool > 0 ? task.pool : slots_to_fill(device), task.instances));
  for (;; slots -= (slots + 3) / 4) {
    const BayShape bays = Bays::shape_for(problem, task, slots);
    slots = std::min(slots, bays.count * bays.capacity);
    const std::size_t bytes =
        slots * Pool::bytes_per_slot(problem) + Bays::device_bytes(problem, task.traffic, bays);
    if (slots == 1 || static_cast<double>(bytes) <= kShareForSlots * static_cast<double>(free))
      return slots;
  }
}

// "580.65.06", from the first line of the kernel module's own report.
std::string driver_release() {
  std::ifstream report("/proc/driver/nvidia/version");
  for (std::string word; report >> word;) {
    if (word.find('.') != std::string::npos &&
        word.find_first_not_of("0123456789.") == std::string::npos)
      return " (" + word + ")";
  }
  return "";
}

class Library final : public CudaLibrary {
 public:
  std::vector<DeviceInfo> devices() const override {
    int count = 0;
    check(cudaGetDeviceCount(&count), "no CUDA device can be used");
    if (count == 0) fail(cudaErrorNoDevice, "");
    std::vector<DeviceInfo> found;
    for (int device = 0; device < count; ++device) {
      const cudaDeviceProp properties = properties_of(device);
      found.push_back({device, properties.name, uuid_of(properties), capability_of(properties),
                       properties.multiProcessorCount, properties.totalGlobalMem,
                       floats_per_double(device)});
    }
    return found;
  }

  // Any driver that is as new as the build can compile its PTX for any GPU that is no older. Else
  // it is tried on the smallest of the kernels, which are built like the rest.
  void check_kernels(int device) const override {
    if (driver_version() >= CUDART_VERSION &&
        capability_of(properties_of(device)) >= kernels::oldest_architecture())
      return;
    check(cudaSetDevice(device), "selecting the device");
    check(kernels::preload_load_kernels(), "loading the kernels");
  }

  std::vector<std::string> missing_libraries() const override {
    std::vector<std::string> warnings;
    const auto warn = [&](const std::string& text) { warnings.push_back(text); };
    tried(EmittedKernel::check_compiler, kWithoutNvrtc, warn);
    tried(Blas::load, kWithoutBlas, warn);
    return warnings;
  }

  std::string versions() const override {
    int runtime = 0;
    check(cudaRuntimeGetVersion(&runtime), "asking for the runtime's version");
    std::string compiler = "no NVRTC";
    tried([&] { compiler = "NVRTC " + nvrtc_version(); }, "", [](const std::string&) {});
    return "CUDA runtime " + version_text(runtime) + ", driver " + version_text(driver_version()) +
           driver_release() + ", " + compiler + ", built by CUDA " + version_text(CUDART_VERSION) +
           " for " GRADPROJ_ARCHITECTURES;
  }

  std::vector<double> complement_projectors(int device, std::span<const double> bases, int n,
                                            int columns) const override {
    check(cudaSetDevice(device), "selecting the device");
    return cuda::complement_projectors(bases, n, columns);
  }

  std::unique_ptr<DeviceSolver> open(int device, const DeviceTask& task,
                                     const SetUpWatcher& watcher) const override {
    check(cudaSetDevice(device), "selecting the device");
    const int capability = capability_of(properties_of(device));
    kernels::Problem problem = *task.problem;
    const auto compiled = [&](const std::string& source) {
      EmittedKernel kernel;
      watcher.begin(SetUpStep::compiling_model);
      tried([&] { kernel = EmittedKernel(source, capability); }, kWithoutNvrtc, watcher.warn);
      watcher.begin(SetUpStep::allocating);
      return kernel;
    };
    const EmittedKernel path = compiled(task.sources->path(problem, has_slow_doubles(device)));
    if (path) problem.path = kernels::CompiledPath::emitted;

    // Another process may take memory meanwhile, and pinned memory has a limit of its own.
    bool last_try = false;
    for (int slots = slots_that_fit(device, problem, task);; slots = (slots + 1) / 2) {
      try {
        PoolShape shape{slots, gives_each_a_warp(device, problem, task.method, slots), {}, false};
        if (!shape.warp_per_slot) {
          if (problem.path == kernels::CompiledPath::off)
            shape.tape = compiled(task.sources->tape(problem));
          shape.uses_blas =
              gains_from_blas(problem) && tried(Blas::load, kWithoutBlas, watcher.warn);
        }
        auto pipeline = std::make_unique<Pipeline>(device, problem, task, path, shape,
                                                   Bays::shape_for(problem, task, slots));
        watcher.begin(SetUpStep::loading_kernels);
        pipeline->rehearse();
        return pipeline;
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
