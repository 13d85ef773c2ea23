#include "backends/cuda/nvrtc.hpp"

#include <cuda_runtime_api.h>
#include <dlfcn.h>
#include <nvrtc.h>

#include <algorithm>
#include <array>
#include <memory>
#include <vector>

#include "backends/disk_cache.hpp"

namespace gradproj::backends::cuda {
namespace {

class Nvrtc {
 public:
  Nvrtc() {
    constexpr int kMajor = CUDART_VERSION / 1000;
    library_ = dlopen(("libnvrtc.so." + std::to_string(kMajor)).c_str(), RTLD_NOW | RTLD_LOCAL);
    loaded_ = library_ != nullptr && bind("nvrtcVersion", version_) &&
              bind("nvrtcGetNumSupportedArchs", target_count_) &&
              bind("nvrtcGetSupportedArchs", targets_) && bind("nvrtcCreateProgram", create_) &&
              bind("nvrtcDestroyProgram", destroy_) && bind("nvrtcCompileProgram", compile_) &&
              bind("nvrtcGetPTXSize", ptx_size_) && bind("nvrtcGetPTX", ptx_) &&
              bind("nvrtcGetCUBINSize", cubin_size_) && bind("nvrtcGetCUBIN", cubin_);
  }

  bool is_loaded() const { return loaded_; }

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

  std::optional<KernelImages> compile(const std::string& source,
                                      const std::array<std::string, 2>& options) const {
    nvrtcProgram program = nullptr;
    if (create_(&program, source.c_str(), "emitted.cu", 0, nullptr, nullptr) != NVRTC_SUCCESS)
      return std::nullopt;
    const std::unique_ptr<nvrtcProgram, decltype(destroy_)> owner(&program, destroy_);
    const std::array words{options[0].c_str(), options[1].c_str()};
    const auto fetch = [&](auto size_of, auto get, std::string& image) {
      std::size_t size = 0;
      if (size_of(program, &size) != NVRTC_SUCCESS) return false;
      image.resize(size);
      return size == 0 || get(program, image.data()) == NVRTC_SUCCESS;
    };
    KernelImages images;
    if (compile_(program, words.size(), words.data()) == NVRTC_SUCCESS &&
        fetch(ptx_size_, ptx_, images.ptx) && fetch(cubin_size_, cubin_, images.cubin))
      return images;
    return std::nullopt;
  }

 private:
  template <class Function>
  bool bind(const char* name, Function& function) {
    function = reinterpret_cast<Function>(dlsym(library_, name));
    return function != nullptr;
  }

  void* library_;
  bool loaded_;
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
};

}  // namespace

std::optional<KernelImages> compile_kernel(const std::string& source, int capability) {
  static const Nvrtc nvrtc;
  if (!nvrtc.is_loaded()) return std::nullopt;
  const std::array<std::string, 2> options = nvrtc.options_for(capability);
  const std::string key =
      "NVRTC " + nvrtc.version() + " " + options[0] + " " + options[1] + "\n" + source;
  const DiskCache cache(DiskCache::default_folder());
  // The PTX comes first, and ends with its only zero byte.
  if (const std::optional<std::string> both = cache.find(key)) {
    const std::size_t end = both->find('\0') + 1;
    return KernelImages{both->substr(end), both->substr(0, end)};
  }
  std::optional<KernelImages> images = nvrtc.compile(source, options);
  if (images) cache.store(key, images->ptx + images->cubin);
  return images;
}

}  // namespace gradproj::backends::cuda
