#include "backends/cuda/nvrtc.hpp"

#include <cuda_runtime_api.h>
#include <dlfcn.h>
#include <nvrtc.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <memory>
#include <vector>

#include "backends/devices/cuda_library.hpp"
#include "backends/disk_cache.hpp"

namespace gradproj::backends::cuda {
namespace {

class Nvrtc {
 public:
  Nvrtc() {
    constexpr int kMajor = CUDART_VERSION / 1000;
    const std::string name = "libnvrtc.so." + std::to_string(kMajor);
    library_ = dlopen(name.c_str(), RTLD_NOW | RTLD_LOCAL);
    const bool loaded =
        library_ != nullptr && bind("nvrtcVersion", version_) &&
        bind("nvrtcGetNumSupportedArchs", target_count_) &&
        bind("nvrtcGetSupportedArchs", targets_) && bind("nvrtcCreateProgram", create_) &&
        bind("nvrtcDestroyProgram", destroy_) && bind("nvrtcCompileProgram", compile_) &&
        bind("nvrtcGetPTXSize", ptx_size_) && bind("nvrtcGetPTX", ptx_) &&
        bind("nvrtcGetCUBINSize", cubin_size_) && bind("nvrtcGetCUBIN", cubin_) &&
        bind("nvrtcGetErrorString", error_text_);
    if (!loaded) throw DeviceError("NVRTC (" + name + ") cannot be loaded; " + kHowToGetLibraries);
    // NVRTC asks for this by its bare name, and in some of NVIDIA's wheels does not look beside
    // itself. It is content with one that has been loaded already.
    const std::string builtins = "libnvrtc-builtins.so." + version();
    Dl_info own{};
    dladdr(reinterpret_cast<void*>(version_), &own);
    const std::string beside = std::filesystem::path(own.dli_fname).replace_filename(builtins);
    if (dlopen(beside.c_str(), RTLD_NOW | RTLD_LOCAL) == nullptr &&
        dlopen(builtins.c_str(), RTLD_NOW | RTLD_LOCAL) == nullptr)
      throw DeviceError("NVRTC's " + builtins + " cannot be loaded; " + kHowToGetLibraries);
  }

  std::string version() const {
    int major = 0;
    int minor = 0;
    version_(&major, &minor);
    return std::to_string(major) + "." + std::to_string(minor);
  }

  // Multiply-adds are fused in the source. If the compiler chose, a result could depend on the
  // columns that are asked for.
  std::array<std::string, 2> options_for(int capability) const {
    int count = 0;
    target_count_(&count);
    std::vector<int> known(count);
    targets_(known.data());
    int target = 0;
    for (const int each : known) target = each <= capability ? std::max(target, each) : target;
    return {(target == capability ? "-arch=sm_" : "-arch=compute_") + std::to_string(target),
            "-fmad=false"};
  }

  KernelImages compile(const std::string& source, const std::array<std::string, 2>& options) const {
    nvrtcProgram program = nullptr;
    require(create_(&program, source.c_str(), "emitted.cu", 0, nullptr, nullptr));
    const std::unique_ptr<nvrtcProgram, decltype(destroy_)> owner(&program, destroy_);
    const std::array words{options[0].c_str(), options[1].c_str()};
    require(compile_(program, words.size(), words.data()));
    const auto fetch = [&](auto size_of, auto get) {
      std::size_t size = 0;
      require(size_of(program, &size));
      std::string image(size, '\0');
      if (size > 0) require(get(program, image.data()));
      return image;
    };
    return {fetch(cubin_size_, cubin_), fetch(ptx_size_, ptx_)};
  }

 private:
  void require(nvrtcResult result) const {
    if (result == NVRTC_SUCCESS) return;
    throw DeviceError(std::string("NVRTC has failed with ") + error_text_(result) +
                      "; please report that, with the model");
  }

  template <class Function>
  bool bind(const char* name, Function& function) {
    function = reinterpret_cast<Function>(dlsym(library_, name));
    return function != nullptr;
  }

  void* library_;
  decltype(&nvrtcVersion) version_{};
  decltype(&nvrtcGetNumSupportedArchs) target_count_{};
  decltype(&nvrtcGetSupportedArchs) targets_{};
  decltype(&nvrtcCreateProgram) create_{};
  decltype(&nvrtcDestroyProgram) destroy_{};
  decltype(&nvrtcCompileProgram) compile_{};
  decltype(&nvrtcGetPTXSize) ptx_size_{};
  decltype(&nvrtcGetPTX) ptx_{};
  decltype(&nvrtcGetCUBINSize) cubin_size_{};
  decltype(&nvrtcGetCUBIN) cubin_{};
  decltype(&nvrtcGetErrorString) error_text_{};
};

const Nvrtc& nvrtc() {
  static const Nvrtc loaded;
  return loaded;
}

}  // namespace

std::string nvrtc_version() { return nvrtc().version(); }

KernelImages compile_kernel(const std::string& source, int capability) {
  const std::array<std::string, 2> options = nvrtc().options_for(capability);
  const std::string key =
      "NVRTC " + nvrtc_version() + " " + options[0] + " " + options[1] + "\n" + source;
  const DiskCache cache(DiskCache::default_folder());
  // The PTX comes first, and ends with its only zero byte.
  if (const std::optional<std::string> both = cache.find(key)) {
    const std::size_t end = both->find('\0') + 1;
    return {both->substr(end), both->substr(0, end)};
  }
  KernelImages images = nvrtc().compile(source, options);
  cache.store(key, images.ptx + images.cubin);
  return images;
}

}  // namespace gradproj::backends::cuda
