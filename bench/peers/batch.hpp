// What bench/peers.py passes to a compiled peer.
#pragma once

#include <chrono>
#include <cstddef>

// One array for each instance, `stride` numbers apart; a stride of 0 shares one.
struct Strided {
  double* data;
  std::ptrdiff_t stride;

  double* operator[](std::ptrdiff_t instance) const { return data + instance * stride; }
  bool varies() const { return stride != 0; }
};

// minimize x'Hx / 2 + g'x subject to lower <= (x, A x) <= upper, with row-major matrices.
struct MatrixBatch {
  int count;
  int n;
  int m;
  Strided hessian;
  Strided gradient;
  Strided rows;
  Strided lower;
  Strided upper;
  Strided solution;
};

class Timer {
 public:
  double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};
