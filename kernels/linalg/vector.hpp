// Views of vectors and matrices whose entries are lanes, and the loops over them.
#pragma once

#include <cstddef>

#include "kernels/lanes/arithmetic.hpp"

namespace gradproj::kernels {

template <class Lane, int kStride = kRowStride<Lane>>
struct ConstVec {
  const Lane* data;

  GRADPROJ_INLINE const Lane& operator[](int i) const { return data[std::ptrdiff_t{i} * kStride]; }
  GRADPROJ_INLINE ConstVec from(int i) const {
    // In bytes, or nvcc would add i to each later index, which doubles the cost of an address.
    constexpr std::ptrdiff_t kBytes = sizeof(Lane) * kStride;
    return {reinterpret_cast<const Lane*>(reinterpret_cast<const char*>(data) + kBytes * i)};
  }
};

// It derives from the read-only view, so that a template can deduce that one from it.
template <class Lane, int kStride = kRowStride<Lane>>
struct Vec : ConstVec<Lane, kStride> {
  Vec() = default;
  GRADPROJ_INLINE explicit Vec(Lane* first) : ConstVec<Lane, kStride>{first} {}

  GRADPROJ_INLINE Lane* address() const { return const_cast<Lane*>(this->data); }
  GRADPROJ_INLINE Lane& operator[](int i) const { return address()[std::ptrdiff_t{i} * kStride]; }
  GRADPROJ_INLINE Vec from(int i) const {
    return Vec(const_cast<Lane*>(ConstVec<Lane, kStride>::from(i).data));
  }
};

// Row by row.
template <class Lane>
struct ConstMatrix {
  ConstVec<Lane> entries;
  int columns;

  GRADPROJ_INLINE ConstVec<Lane> operator[](int row) const { return entries.from(row * columns); }
};

template <class Lane>
struct Matrix {
  Vec<Lane> entries;
  int columns;

  GRADPROJ_INLINE Vec<Lane> operator[](int row) const { return entries.from(row * columns); }
  GRADPROJ_INLINE ConstMatrix<Lane> read_only() const { return {entries, columns}; }
};

// Integers that are the same for all the lanes of a pack.
using Indices = Vec<int>;

// Two integers fit in each row. The rows must never hold anything else, since on a device a
// thread's integers lie in its neighbours' doubles.
template <class Lane>
GRADPROJ_INLINE Indices indices_in(Vec<Lane> rows) {
#ifdef __CUDA_ARCH__
  const int thread = threadIdx.x % kTileWidth;
  return Indices(reinterpret_cast<int*>(rows.address() - thread) + thread);
#else
  return Indices(reinterpret_cast<int*>(rows.address()));
#endif
}

// The entries of a lower triangle with this many rows.
GRADPROJ_INLINE constexpr int triangle(int rows) {
  return static_cast<int>(static_cast<unsigned>(rows * (rows + 1)) / 2);
}

template <class Lane, int kA, int kB>
GRADPROJ_INLINE Lane dot(ConstVec<Lane, kA> a, ConstVec<Lane, kB> b, int size) {
  Lane sum = 0;
  for (int j = 0; j < size; ++j) sum = mul_add(a[j], b[j], sum);
  return sum;
}

// The largest |v_j| weight_j.
template <class Lane, int kA>
GRADPROJ_INLINE Lane weighted_max_norm(ConstVec<Lane, kA> v, ConstVec<Lane> weight, int size) {
  Lane largest = 0;
  for (int j = 0; j < size; ++j) largest = max(largest, abs(v[j]) * weight[j]);
  return largest;
}

// The sum of (v_j weight_j)^2.
template <class Lane>
GRADPROJ_INLINE Lane weighted_square(ConstVec<Lane> v, ConstVec<Lane> weight, int size) {
  Lane sum = 0;
  for (int j = 0; j < size; ++j) sum += square(v[j] * weight[j]);
  return sum;
}

// target -= factor * source. A lane is left alone only if its factor is 0 and its source finite.
template <class Lane, int kA, int kB>
GRADPROJ_INLINE void subtract_multiple(Vec<Lane, kA> target, Lane factor, ConstVec<Lane, kB> source,
                                       int size) {
  for (int j = 0; j < size; ++j) target[j] = neg_mul_add(factor, source[j], target[j]);
}

template <class Lane>
GRADPROJ_INLINE void subtract_multiple_if(Mask<Lane> lanes, Vec<Lane> target, Lane factor,
                                          ConstVec<Lane> source, int size) {
  for (int j = 0; j < size; ++j)
    set_if(lanes, target[j], neg_mul_add(factor, source[j], target[j]));
}

// target -= p * u + q * v, with the second product taken off first.
template <class Lane>
GRADPROJ_INLINE void subtract_two_multiples(Vec<Lane> target, Lane p, ConstVec<Lane> u, Lane q,
                                            ConstVec<Lane> v, int size) {
#ifndef __CUDACC__
#pragma GCC unroll 2  // most of an LP's time is spent here
#endif
  for (int j = 0; j < size; ++j) target[j] = neg_mul_add(p, u[j], neg_mul_add(q, v[j], target[j]));
}

template <class Lane>
GRADPROJ_INLINE void multiply_by(Vec<Lane> target, Lane factor, int size) {
  for (int j = 0; j < size; ++j) target[j] *= factor;
}

template <class Lane, int kA>
GRADPROJ_INLINE void fill(Vec<Lane, kA> target, double value, int size) {
  for (int j = 0; j < size; ++j) target[j] = value;
}

template <class Lane>
GRADPROJ_INLINE void fill_if(Mask<Lane> lanes, Vec<Lane> target, double value, int size) {
  for (int j = 0; j < size; ++j) set_if(lanes, target[j], Lane(value));
}

template <class Lane, int kB>
GRADPROJ_INLINE void copy_if(Mask<Lane> lanes, Vec<Lane> target, ConstVec<Lane, kB> source,
                             int size) {
  for (int j = 0; j < size; ++j) set_if(lanes, target[j], source[j]);
}

// The matrix is square.
template <class Lane>
GRADPROJ_STAGE void multiply(ConstMatrix<Lane> matrix, ConstVec<Lane> vector, Vec<Lane> product) {
  for (int i = 0; i < matrix.columns; ++i) product[i] = dot(matrix[i], vector, matrix.columns);
}

// matrix += factor * v v'.
template <class Lane>
GRADPROJ_STAGE void add_outer_product(Mask<Lane> lanes, Matrix<Lane> matrix, Lane factor,
                                      ConstVec<Lane> v) {
  if (!any(lanes)) return;
  for (int i = 0; i < matrix.columns; ++i)
    subtract_multiple_if(lanes, matrix[i], -factor * v[i], v, matrix.columns);
}

}  // namespace gradproj::kernels
