// The cuda back end is a shared library that is loaded on first use. Linked directly, it would
// slow every start and stop the program from starting where CUDA is absent.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "backends/chunk.hpp"
#include "jit/cuda_kernels.hpp"

namespace gradproj::backends {

struct DeviceInfo {
  std::string name;
  int compute_capability;  // 80 for 8.0
  int multiprocessors;
  std::size_t memory_bytes;
};

// A device keeps room for a whole chunk, and one with a small pool may have little memory.
inline constexpr std::int64_t kMostPoolsInChunk = 8;
static_assert(kMostPoolsInChunk >= kSmallestChunk, "a pool may be one slot");

// One device, set up for one problem.
class DeviceSolver {
 public:
  virtual ~DeviceSolver() = default;
  virtual int pool() const = 0;  // its slots
  // Solves chunks until there are none left. If the device fails, hands back all that it has not
  // completed and throws DeviceError.
  virtual void solve(ChunkQueue& queue) = 0;
  // The time that the device spent on copies to and from the host.
  virtual double transfer_seconds() const = 0;
};

class CudaLibrary {
 public:
  // Throws DeviceError with the reason if there are none.
  virtual std::vector<DeviceInfo> devices() const = 0;
  // "runtime 13.0, driver 13.0"
  virtual std::string versions() const = 0;
  // `pool` is the number of slots wanted, or 0 to fill the device. It gets no more than
  // `instances`, and fewer if they do not fit its memory. Throws DeviceError.
  virtual std::unique_ptr<DeviceSolver> open(int device, const kernels::Problem& problem,
                                             int method, int pool, std::int64_t instances,
                                             const jit::CudaKernels& sources) const = 0;

  // I - Q Q' for each n by `columns` row-major Q, by one strided-batched product.
  virtual std::vector<double> complement_projectors(std::span<const double> bases, int n,
                                                    int columns) const = 0;

 protected:
  ~CudaLibrary() = default;
};

// Throws DeviceError with the reason if the library cannot be loaded.
const CudaLibrary& cuda_library();

}  // namespace gradproj::backends

// The library's one export.
extern "C" __attribute__((visibility("default"))) const gradproj::backends::CudaLibrary*
gradproj_cuda_library();
