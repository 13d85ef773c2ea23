// Small dense and sparse operations over lanes.
#pragma once

#include "kernels/slot.hpp"

namespace gradproj::kernels {

template <class Lane>
GRADPROJ_INLINE Mask<Lane> no_lanes() {
  return Lane(1) < Lane(0);
}

template <class Lane>
GRADPROJ_INLINE Lane clamp(Lane value, Lane lower, Lane upper) {
  return min(max(value, lower), upper);
}

template <class Lane>
GRADPROJ_INLINE Lane square(Lane value) {
  return value * value;
}

// How far `value` lies outside [lower, upper].
template <class Lane>
GRADPROJ_INLINE Lane excess(Lane value, Lane lower, Lane upper) {
  return max(max(lower - value, value - upper), Lane(0));
}

template <class Lane>
GRADPROJ_INLINE Lane dot(Vec<Lane> a, Vec<Lane> b, int size) {
  Lane sum = 0;
  for (int j = 0; j < size; ++j) sum = mul_add(a[j], b[j], sum);
  return sum;
}

// target -= factor * source. A lane is left alone only if its factor is 0 and its source finite.
template <class Lane>
GRADPROJ_INLINE void subtract_multiple(Vec<Lane> target, Lane factor, Vec<Lane> source, int size) {
  for (int j = 0; j < size; ++j) target[j] = neg_mul_add(factor, source[j], target[j]);
}

template <class Lane>
GRADPROJ_INLINE void subtract_multiple_if(Mask<Lane> lanes, Vec<Lane> target, Lane factor,
                                          Vec<Lane> source, int size) {
  for (int j = 0; j < size; ++j)
    set_if(lanes, target[j], neg_mul_add(factor, source[j], target[j]));
}

template <class Lane>
GRADPROJ_INLINE void fill(Vec<Lane> target, double value, int size) {
  for (int j = 0; j < size; ++j) target[j] = value;
}

template <class Lane>
GRADPROJ_INLINE void fill_if(Mask<Lane> lanes, Vec<Lane> target, double value, int size) {
  for (int j = 0; j < size; ++j) set_if(lanes, target[j], Lane(value));
}

template <class Lane>
GRADPROJ_INLINE void copy_if(Mask<Lane> lanes, Vec<Lane> target, Vec<Lane> source, int size) {
  for (int j = 0; j < size; ++j) set_if(lanes, target[j], source[j]);
}

template <class Lane>
GRADPROJ_STAGE void multiply(Matrix<Lane> matrix, Vec<Lane> vector, Vec<Lane> product) {
  for (int i = 0; i < matrix.columns; ++i) product[i] = dot(matrix[i], vector, matrix.columns);
}

// matrix += factor * v v'.
template <class Lane>
GRADPROJ_STAGE void add_outer_product(Mask<Lane> lanes, Matrix<Lane> matrix, Lane factor,
                                      Vec<Lane> v) {
  if (!any(lanes)) return;
  for (int i = 0; i < matrix.columns; ++i)
    subtract_multiple_if(lanes, matrix[i], -factor * v[i], v, matrix.columns);
}

// Calls visit(column, value) for each entry of a row; `values` holds those that are not shared.
template <class Lane, class Visit>
GRADPROJ_INLINE void for_each_entry(const SparseMatrix& matrix, Vec<Lane> values, int row,
                                    Visit visit) {
  const MatrixEntry* entry = matrix.entries + matrix.row_start[row];
  const MatrixEntry* const end = matrix.entries + matrix.row_start[row + 1];
  if (row >= matrix.first_shared_row) {
    for (; entry != end; ++entry) visit(entry->column, Lane(entry->constant));
  } else {
    for (; entry != end; ++entry) visit(entry->column, values[entry->position]);
  }
}

template <class Lane>
GRADPROJ_INLINE Lane sparse_dot(const SparseMatrix& matrix, Vec<Lane> values, int row,
                                Vec<Lane> vector) {
  Lane sum = 0;
  for_each_entry(matrix, values, row, [&](int j, Lane a) { sum = mul_add(a, vector[j], sum); });
  return sum;
}

// Calls visit(column, value) for each entry of the gradient of row i.
template <class Lane, class Visit>
GRADPROJ_INLINE void for_each_in_row(const Slot<Lane>& slot, int i, Visit visit) {
  for_each_entry(slot.problem.jacobian, slot[V::jacobian], i, visit);
}

template <class Lane>
GRADPROJ_INLINE Lane row_dot(const Slot<Lane>& slot, int i, Vec<Lane> vector) {
  return sparse_dot(slot.problem.jacobian, slot[V::jacobian], i, vector);
}

// target -= factor * (the gradient of row i), in `lanes`.
template <class Lane>
GRADPROJ_INLINE void subtract_row_if(const Slot<Lane>& slot, Mask<Lane> lanes, Vec<Lane> target,
                                     Lane factor, int i) {
  if (!any(lanes)) return;
  for_each_in_row(
      slot, i, [&](int j, Lane a) { set_if(lanes, target[j], neg_mul_add(factor, a, target[j])); });
}

// normal = the gradient of each lane's constraint `index`.
template <class Lane>
GRADPROJ_STAGE void gather_normal(const Slot<Lane>& slot, Mask<Lane> lanes, Lane index,
                                  Vec<Lane> normal) {
  fill(normal, 0, slot.n());
  for_each_distinct(index, lanes, [&](int k, Mask<Lane> same) {
    if (k < slot.n()) return set_if(same, normal[k], Lane(1));
    subtract_row_if(slot, same, normal, Lane(-1), k - slot.n());
  });
}

// target = w g - sum y[n + i] grad c_i, with w the objective's weight.
template <class Lane>
GRADPROJ_INLINE void lagrangian_gradient(const Slot<Lane>& slot, Mask<Lane> lanes, Vec<Lane> y,
                                         Vec<Lane> target) {
  const int n = slot.n();
  const Lane weight = slot[S::objective_weight];
  const Vec<Lane> g = slot[V::gradient];
  for (int j = 0; j < n; ++j) set_if(lanes, target[j], weight * g[j]);
  for (int i = 0; i < slot.m(); ++i) {
    subtract_row_if(slot, lanes && y[n + i] != 0.0, target, y[n + i], i);
  }
}

// The largest |v_j| / scale_j.
template <class Lane>
GRADPROJ_INLINE Lane scaled_size(const Slot<Lane>& slot, Vec<Lane> vector) {
  const Vec<Lane> scale = slot[V::scale];
  Lane size = 0;
  for (int j = 0; j < slot.n(); ++j) size = max(size, abs(vector[j]) / scale[j]);
  return size;
}

template <class Lane>
GRADPROJ_INLINE Lane scaled_square(const Slot<Lane>& slot, Vec<Lane> vector) {
  const Vec<Lane> scale = slot[V::scale];
  Lane sum = 0;
  for (int j = 0; j < slot.n(); ++j) sum += square(vector[j] / scale[j]);
  return sum;
}

// A number in [-1, 1) that looks random and depends only on its arguments: the fractional part of
// a quadratic in them with irrational coefficients (Weyl's equidistribution).
template <class Lane>
GRADPROJ_INLINE Lane scatter(int j, Lane draw) {
  const double index = j + 1;
  const Lane sum = 0.7548776662466927 * index * index +
                   draw * (0.5698402909980532 * index + 0.4142135623730951 * draw);
  return 2.0 * (sum - floor(sum)) - 1.0;
}

}  // namespace gradproj::kernels
