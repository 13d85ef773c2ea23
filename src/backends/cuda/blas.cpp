#include "backends/cuda/blas.hpp"

#include <dlfcn.h>

#include "backends/cuda/resources.hpp"

namespace gradproj::backends::cuda {
namespace {

struct Functions {
  decltype(&cublasCreate_v2) create;
  decltype(&cublasDestroy_v2) destroy;
  decltype(&cublasSetStream_v2) set_stream;
  decltype(&cublasDgemmStridedBatched) gemm;
};

std::string library_name() { return "libcublas.so." + std::to_string(CUBLAS_VER_MAJOR); }

template <class Function>
void bind(void* library, const char* name, Function& function) {
  function = library == nullptr ? nullptr : reinterpret_cast<Function>(dlsym(library, name));
  if (function != nullptr) return;
  throw DeviceError("cuBLAS (" + library_name() + ") cannot be loaded; " + kHowToGetLibraries);
}

const Functions& functions() {
  static const Functions loaded = [] {
    void* library = dlopen(library_name().c_str(), RTLD_NOW | RTLD_LOCAL);
    Functions found{};
    bind(library, "cublasCreate_v2", found.create);
    bind(library, "cublasDestroy_v2", found.destroy);
    bind(library, "cublasSetStream_v2", found.set_stream);
    bind(library, "cublasDgemmStridedBatched", found.gemm);
    return found;
  }();
  return loaded;
}

void check_blas(cublasStatus_t status, const char* action) {
  if (status == CUBLAS_STATUS_SUCCESS) return;
  const std::string message = std::string(action) + ": cuBLAS status " + std::to_string(status);
  if (status == CUBLAS_STATUS_ALLOC_FAILED) throw OutOfMemory(message);
  throw DeviceError(message);
}

}  // namespace

void Blas::load() { functions(); }

Blas::Blas(cudaStream_t stream) {
  check_blas(functions().create(&handle_), "starting cuBLAS");
  const cublasStatus_t status = functions().set_stream(handle_, stream);
  if (status != CUBLAS_STATUS_SUCCESS) functions().destroy(handle_);
  check_blas(status, "starting cuBLAS");
}

Blas::~Blas() { functions().destroy(handle_); }  // NOLINT(bugprone-exception-escape): loaded by now

void Blas::multiply(bool transpose_a, int rows, int columns, int inner, double alpha,
                    Matrices<const double> a, Matrices<const double> b, double beta,
                    Matrices<double> c, int count) const {
  // cuBLAS documents no limit to a batch. But CUDA allows a grid only this many blocks in y and z,
  // and CUTLASS, whose batched kernels count their matrices there, refuses more.
  constexpr int kLargestBatch = 65535;
  for (int first = 0; first < count; first += kLargestBatch) {
    check_blas(
        functions().gemm(handle_, transpose_a ? CUBLAS_OP_T : CUBLAS_OP_N, CUBLAS_OP_N, rows,
                         columns, inner, &alpha, a.data + first * a.stride, a.leading_dimension,
                         a.stride, b.data + first * b.stride, b.leading_dimension, b.stride, &beta,
                         c.data + first * c.stride, c.leading_dimension, c.stride,
                         std::min(kLargestBatch, count - first)),
        "multiplying matrices");
  }
}

}  // namespace gradproj::backends::cuda
