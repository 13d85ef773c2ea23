#pragma once

#include <cublas_v2.h>

namespace gradproj::backends::cuda {

// A cuBLAS handle on one stream. The library takes about 0.4 s to load, so that happens only when
// the first of these is made. Throws DeviceError.
class Blas {
 public:
  static void load();

  explicit Blas(cudaStream_t stream);
  ~Blas();
  Blas(const Blas&) = delete;
  Blas& operator=(const Blas&) = delete;

  // A batch of column-major matrices, `stride` doubles apart; 0 shares one matrix.
  template <class Number>
  struct Matrices {
    Number* data;
    int leading_dimension;
    long long stride;
  };

  // C <- alpha op(A) B + beta C for `count` products, where C is rows by columns.
  void multiply(bool transpose_a, int rows, int columns, int inner, double alpha,
                Matrices<const double> a, Matrices<const double> b, double beta, Matrices<double> c,
                int count) const;

 private:
  cublasHandle_t handle_ = nullptr;
};

}  // namespace gradproj::backends::cuda
