#include "backends/cuda/projectors.hpp"

#include "backends/cuda/blas.hpp"
#include "backends/cuda/resources.hpp"

namespace gradproj::backends::cuda {

// A row-major Q is the column-major Q', so Q Q' is a product with the first factor transposed.
std::vector<double> complement_projectors(std::span<const double> bases, int n, int columns) {
  constexpr const char* kAction = "building projection matrices";
  const std::size_t basis_size = std::size_t{1} * n * columns;
  const std::size_t projector_size = std::size_t{1} * n * n;
  const std::size_t count = bases.size() / basis_size;
  std::vector<double> projectors(count * projector_size);
  for (std::size_t k = 0; k < count; ++k) {
    for (std::size_t j = 0; j < projector_size; j += n + 1) projectors[k * projector_size + j] = 1;
  }

  const Blas blas(nullptr);
  std::size_t free = 0;
  std::size_t total = 0;
  check(cudaMemGetInfo(&free, &total), kAction);
  // Enough to fill any device, and few enough to count in an int.
  constexpr std::size_t kLargestSlice = 1U << 20U;
  const std::size_t slice = std::clamp<std::size_t>(
      free / 2 / (sizeof(double) * (basis_size + projector_size)), 1, kLargestSlice);
  for (std::size_t first = 0; first < count; first += slice) {
    const std::size_t size = std::min(slice, count - first);
    const std::span<double> result(&projectors[first * projector_size], size * projector_size);
    const DeviceArray<double> q = upload(bases.subspan(first * basis_size, size * basis_size));
    const DeviceArray<double> p = upload<double>(result);
    const Blas::Matrices<const double> factor{q.get(), columns, static_cast<long long>(basis_size)};
    blas.multiply(true, n, n, columns, -1, factor, factor, 1,
                  {p.get(), n, static_cast<long long>(projector_size)}, static_cast<int>(size));
    check(cudaMemcpy(result.data(), p.get(), result.size_bytes(), cudaMemcpyDeviceToHost), kAction);
  }
  return projectors;
}

}  // namespace gradproj::backends::cuda
