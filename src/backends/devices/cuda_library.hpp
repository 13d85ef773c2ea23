// The cuda back end is a shared library that is loaded on first use. Linked directly, it would
// slow every start and stop the program from starting where CUDA is absent.
#pragma once

#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "backends/load.hpp"
#include "gradproj/error.hpp"
#include "jit/cuda_kernels.hpp"

namespace gradproj::backends {

// The messages of these errors, and of all others that a user can cure, are one line: the cause, a
// semicolon, and the cure.

// The driver shows no device.
class NoGpu : public DeviceError {
 public:
  using DeviceError::DeviceError;
};

// There is no driver, runtime or back end to ask.
class NoCuda : public DeviceError {
 public:
  using DeviceError::DeviceError;
};

// CUDA's documents say that all further work in the process fails too.
class KernelFault : public DeviceError {
 public:
  using DeviceError::DeviceError;
};

inline constexpr const char* kHowToGetLibraries =
    "install gradproj's extra [cuda], or the CUDA toolkit with its lib64 in LD_LIBRARY_PATH";
inline constexpr const char* kHowToStartChildren =
    "start worker processes by 'spawn' or 'forkserver', and not by 'fork'";

struct DeviceInfo {
  int index;
  std::string name;
  std::string uuid;        // the same in every process
  int compute_capability;  // 80 for 8.0
  int multiprocessors;
  std::size_t memory_bytes;
  int floats_per_double;  // in the same time
};

struct DeviceTask {
  std::shared_ptr<const kernels::Problem> problem;  // a set-up may outlast the run
  int method;
  Traffic traffic;
  int chunk_size;
  // The slots wanted, or 0 to fill the device. It gets no more than `instances`, and fewer if they
  // do not fit its memory.
  int pool;
  std::int64_t instances;  // an estimate will do
  const jit::CudaKernels* sources;
};

// The steps of a device's set-up.
enum class SetUpStep { starting, compiling_model, allocating, loading_kernels };

struct SetUpWatcher {
  // May throw, to call the set-up off.
  std::function<void(SetUpStep)> begin;
  // Of something missing that the device can do without.
  std::function<void(const std::string&)> warn;
};

// They overlap each other.
struct DeviceTimes {
  double kernels = 0;
  double transfers = 0;
  double host = 0;  // in which its thread was not waiting for it
};

// One device, set up for one problem.
class DeviceSolver {
 public:
  virtual ~DeviceSolver() = default;
  virtual std::span<Load> loads() = 0;
  // Solves loads until the run is over. Throws DeviceError.
  virtual DeviceTimes solve(LoadQueue& queue) = 0;
};

class CudaLibrary {
 public:
  // Throws DeviceError with the reason if there are none.
  virtual std::vector<DeviceInfo> devices() const = 0;
  // Throws what open() would if the driver cannot run this build's kernels on the device.
  virtual void check_kernels(int device) const = 0;
  // The warnings that open() may give of libraries.
  virtual std::vector<std::string> missing_libraries() const = 0;
  // "CUDA runtime 13.0, driver 13.0, ..."
  virtual std::string versions() const = 0;
  // Every kernel that the task needs is ready afterwards. Throws DeviceError.
  virtual std::unique_ptr<DeviceSolver> open(int device, const DeviceTask& task,
                                             const SetUpWatcher& watcher) const = 0;

  // I - Q Q' for each n by `columns` row-major Q, by strided-batched products.
  virtual std::vector<double> complement_projectors(int device, std::span<const double> bases,
                                                    int n, int columns) const = 0;

 protected:
  ~CudaLibrary() = default;
};

// Throws NoCuda. Call find_gpus() first, which knows whether this process may use it.
const CudaLibrary& cuda_library();

}  // namespace gradproj::backends

// The library's one export.
extern "C" __attribute__((visibility("default"))) const gradproj::backends::CudaLibrary*
gradproj_cuda_library();
