#pragma once

#include <limits>

#include "backends/cuda/kernel_pass.hpp"
#include "backends/cuda/pool_solver.hpp"

namespace gradproj::backends::cuda {

// The compiled kernel, and behind it a pool for what it hands over.
class CompiledSolver final : public DeviceSolver {
 public:
  CompiledSolver(int device, const kernels::Problem& problem, const EmittedKernel& kernel,
                 int multiprocessors, const PoolShape& shape, std::int64_t instances)
      : problem_(problem),
        pass_(problem, kernel, multiprocessors, shape.slots, instances),
        pool_(device, problem, /*method=*/0, shape) {}

  int pool() const override { return pool_.pool(); }
  double transfer_seconds() const override {
    return pass_.transfer_seconds() + pool_.transfer_seconds();
  }

  // A round of the pool costs many launches however few of its slots are in use, so it waits for
  // as long as there are other chunks.
  void solve(ChunkQueue& queue) override {
    CompiledQueue leftovers(problem_, pass_, queue, std::numeric_limits<int>::max());
    try {
      pool_.solve(leftovers);
    } catch (const DeviceError&) {
      pass_.hand_back(queue);
      throw;
    }
  }

 private:
  kernels::Problem problem_;
  KernelPass pass_;
  PoolSolver pool_;  // last, since its destructor waits for the device
};

}  // namespace gradproj::backends::cuda
