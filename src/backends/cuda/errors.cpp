#include "backends/cuda/errors.hpp"

namespace gradproj::backends::cuda {
namespace {

constexpr int kMajorVersion = 1000;

// Within a major version, machine code runs on any driver (NVIDIA's minor version compatibility).
std::string old_driver() {
  constexpr int kMajor = CUDART_VERSION / kMajorVersion;
  constexpr const char* kRelease = kMajor == 12 ? "525" : kMajor == 13 ? "580" : nullptr;
  return "the NVIDIA driver runs CUDA up to " + version_text(driver_version()) +
         ", and this build needs " + std::to_string(kMajor) + "; update the driver" +
         (kRelease == nullptr ? "" : std::string(" to ") + kRelease + " or later") +
         ", or build gradproj with an older toolkit";
}

// Empty for a code that a user can do nothing about.
std::string cause_and_cure(cudaError_t code) {
  switch (code) {
    case cudaErrorInsufficientDriver:
    case cudaErrorCallRequiresNewerDriver: return old_driver();
    case cudaErrorUnsupportedPtxVersion:
      return "the NVIDIA driver, for CUDA " + version_text(driver_version()) +
             ", cannot compile the kernels of CUDA " + version_text(CUDART_VERSION) +
             "; update the driver, or use a wheel or `make release`, which have machine code";
    case cudaErrorJitCompilerNotFound:
    case cudaErrorJitCompilationDisabled:
      return "the driver's compiler is missing or switched off; use a wheel or `make release`, "
             "which have machine code";
    case cudaErrorNoKernelImageForDevice:
    case cudaErrorInvalidPtx:
      return "this build has no kernels for this GPU; build with CUDAARCHS set to its "
             "architecture, which must be 75 or later or, with CUDA 12, 70";
    case cudaErrorSystemDriverMismatch:
    case cudaErrorCompatNotSupportedOnDevice:
      return "the NVIDIA driver's library and its kernel module differ, as after an update; "
             "restart the machine";
    case cudaErrorInitializationError:
      return std::string("CUDA cannot start, as in a process forked from one that has used it; ") +
             kHowToStartChildren;
    case cudaErrorDevicesUnavailable:
      return "the GPU is reserved for another process; wait for that, or choose another GPU by "
             "CUDA_VISIBLE_DEVICES";
    default: return "";
  }
}

// Those of which driver_types.h says that the process must be relaunched.
bool is_sticky(cudaError_t code) {
  switch (code) {
    case cudaErrorIllegalAddress:
    case cudaErrorLaunchTimeout:
    case cudaErrorAssert:
    case cudaErrorHardwareStackError:
    case cudaErrorIllegalInstruction:
    case cudaErrorMisalignedAddress:
    case cudaErrorInvalidAddressSpace:
    case cudaErrorInvalidPc:
    case cudaErrorLaunchFailure: return true;
    default: return false;
  }
}

}  // namespace

int driver_version() {
  int version = 0;
  cudaDriverGetVersion(&version);
  return version;
}

std::string version_text(int version) {
  constexpr int kMinorVersion = 10;
  return std::to_string(version / kMajorVersion) + "." +
         std::to_string(version % kMajorVersion / kMinorVersion);
}

void fail(cudaError_t code, const char* action) {
  // The runtime would otherwise report a recoverable error again, at the next launch.
  cudaGetLastError();
  if (code == cudaErrorNoDevice) throw NoGpu("no CUDA device was found");
  if (code == cudaErrorStubLibrary ||
      (code == cudaErrorInsufficientDriver && driver_version() == 0)) {
    throw NoCuda(
        "no CUDA device can be used, since no NVIDIA driver was found; install one or, in a "
        "container, pass the GPU in (docker run --gpus all)");
  }
  if (const std::string text = cause_and_cure(code); !text.empty()) throw DeviceError(text);
  // Thrust reports an earlier kernel's fault as an invalid device, but any call shows the fault.
  if (const cudaError_t state = cudaStreamQuery(nullptr); is_sticky(state)) code = state;
  const std::string message = std::string(action) + ": " + cudaGetErrorString(code);
  if (code == cudaErrorMemoryAllocation) throw OutOfMemory(message);
  if (!is_sticky(code)) throw DeviceError(message);
  throw KernelFault(message + ", which spoils CUDA until the program is started again");
}

}  // namespace gradproj::backends::cuda
