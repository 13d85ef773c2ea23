#include "backends/devices/cuda_library.hpp"

#include <dlfcn.h>
#include <fmt/core.h>

#include <filesystem>

namespace gradproj::backends {
namespace {

namespace fs = std::filesystem;

constexpr const char* kLibraryName = "libgradproj_cuda.so";

// The folders of the shared library or Python module that holds this code, and of the program.
std::vector<fs::path> own_folders() {
  std::vector<fs::path> folders;
  std::error_code ignored;
  Dl_info info;
  if (dladdr(kLibraryName, &info) != 0 &&
      fs::path(info.dli_fname).extension().string().starts_with(".")) {
    folders.push_back(fs::canonical(info.dli_fname, ignored).parent_path());
  }
  folders.push_back(fs::read_symlink("/proc/self/exe", ignored).parent_path());
  return folders;
}

const CudaLibrary* load() {
  for (const fs::path& folder : own_folders()) {
    for (const fs::path& file : {folder / kLibraryName, folder / "../lib" / kLibraryName}) {
      std::error_code ignored;
      if (folder.empty() || !fs::exists(file, ignored)) continue;
      void* library = dlopen(file.c_str(), RTLD_NOW | RTLD_LOCAL);
      void* entry = library == nullptr ? nullptr : dlsym(library, "gradproj_cuda_library");
      if (entry == nullptr) {
        throw NoCuda(fmt::format("the CUDA runtime cannot be loaded ({}); {}",
                                 dlerror(),  // NOLINT(concurrency-mt-unsafe)
                                 kHowToGetLibraries));
      }
      return reinterpret_cast<decltype(&gradproj_cuda_library)>(entry)();
    }
  }
  throw NoCuda(
      "this build has no CUDA back end; build it where nvcc is found, or run pip install "
      "\".[cuda]\" on the machine with the GPU");
}

}  // namespace

const CudaLibrary& cuda_library() {
  static const CudaLibrary* const library = load();
  return *library;
}

}  // namespace gradproj::backends
