// Chooses the kernels for a pool and a method, and holds those of the other methods.
#include "kernels/cuda/layouts.cuh"
#include "kernels/cuda/thread_kernels.cuh"
#include "kernels/methods/list.hpp"

namespace gradproj::kernels {
namespace {

const LayoutKernels& kernels_for(const DevicePool& pool) {
  return pool.warp_per_slot ? warp_kernels() : thread_kernels();
}

template <class... Other>
Launch round_of(const DevicePool& pool, int method, MethodList<Sqp, Other...> /*list*/) {
  const Launch rounds[] = {kernels_for(pool).default_method, launch_round<double, Other>...};
  return rounds[method];
}

}  // namespace

cudaError_t launch_start(const DevicePool& pool, cudaStream_t stream) {
  return kernels_for(pool).start(pool, stream);
}

cudaError_t launch_constant_rows(const DevicePool& pool, cudaStream_t stream) {
  return kernels_for(pool).constant_rows(pool, stream);
}

cudaError_t launch_method(const DevicePool& pool, int method, cudaStream_t stream) {
  return round_of(pool, method, Routines())(pool, stream);
}

}  // namespace gradproj::kernels
