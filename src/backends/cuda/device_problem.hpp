#pragma once

#include <optional>

#include "backends/cuda/blas.hpp"
#include "backends/cuda/emitted_kernel.hpp"
#include "backends/cuda/resources.hpp"
#include "kernels/cuda/launch.hpp"

namespace gradproj::backends::cuda {

struct PoolShape {
  int slots;
  bool warp_per_slot;
  EmittedKernel tape;  // if it is to take the interpreter's place
  bool uses_blas;
};

// Whether cuBLAS would multiply its constant rows faster, with a thread for each slot.
bool gains_from_blas(const kernels::Problem& problem);

// A problem and a pool of slots on the current device.
class DeviceProblem {
 public:
  DeviceProblem(const kernels::Problem& problem, int method, const PoolShape& shape,
                const Stream& stream);

  const kernels::DevicePool& pool() const { return pool_; }

  // From now on, the rounds cover at least this many slots of the shape's. Behind the compiled path
  // most are never needed, and each that a kernel covers costs time.
  void use_slots(std::int64_t count);

  // Queues one round of the method over the pool.
  void launch_round() const;

 private:
  struct DeviceMatrix {
    DeviceArray<int> row_start;
    DeviceArray<kernels::MatrixEntry> entries;
    DeviceArray<double> dense;
  };

  // Copies `matrix` to the device and points it at the copy.
  DeviceMatrix move_to_device(kernels::SparseMatrix& matrix, int rows) const;
  void multiply_constant_rows() const;

  EmittedKernel emitted_tape_;
  kernels::DevicePool pool_;
  int most_slots_;
  int method_;
  cudaStream_t stream_;
  DeviceArray<kernels::Instruction> tape_;
  DeviceMatrix jacobian_;
  DeviceMatrix jacobian_columns_;
  DeviceMatrix hessian_;
  DeviceArray<double> splitting_;
  DeviceArray<double> memory_;
  std::optional<Blas> blas_;
};

}  // namespace gradproj::backends::cuda
