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

template <class Lane, int kA, int kB>
GRADPROJ_INLINE Lane dot(Vec<Lane, kA> a, Vec<Lane, kB> b, int size) {
  Lane sum = 0;
  for (int j = 0; j < size; ++j) sum = mul_add(a[j], b[j], sum);
  return sum;
}

// target -= factor * source. A lane is left alone only if its factor is 0 and its source finite.
template <class Lane, int kA, int kB>
GRADPROJ_INLINE void subtract_multiple(Vec<Lane, kA> target, Lane factor, Vec<Lane, kB> source,
                                       int size) {
  for (int j = 0; j < size; ++j) target[j] = neg_mul_add(factor, source[j], target[j]);
}

// target -= p * u + q * v, with the second product taken off first.
template <class Lane>
GRADPROJ_INLINE void subtract_two_multiples(Vec<Lane> target, Lane p, Vec<Lane> u, Lane q,
                                            Vec<Lane> v, int size) {
  for (int j = 0; j < size; ++j) target[j] = neg_mul_add(p, u[j], neg_mul_add(q, v[j], target[j]));
}

template <class Lane>
GRADPROJ_INLINE void multiply_by(Vec<Lane> target, Lane factor, int size) {
  for (int j = 0; j < size; ++j) target[j] *= factor;
}

template <class Lane>
GRADPROJ_INLINE void subtract_multiple_if(Mask<Lane> lanes, Vec<Lane> target, Lane factor,
                                          Vec<Lane> source, int size) {
  for (int j = 0; j < size; ++j)
    set_if(lanes, target[j], neg_mul_add(factor, source[j], target[j]));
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
GRADPROJ_INLINE void copy_if(Mask<Lane> lanes, Vec<Lane> target, Vec<Lane, kB> source, int size) {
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
  const SparseMatrix& jacobian = slot.problem.jacobian;
  const int first = jacobian.row_start[i];
  const int size = jacobian.row_start[i + 1] - first;
  const MatrixEntry* entries = jacobian.entries + first;
  // A Jacobian's values lie in the order of its entries.
  const Vec<Lane> values = slot[V::jacobian].from(first);
  if (i >= jacobian.first_shared_row) {
    for (int k = 0; k < size; ++k) visit(entries[k].column, Lane(entries[k].constant));
  } else if (size == slot.n()) {
    for (int j = 0; j < size; ++j) visit(j, values[j]);
  } else {
    for (int k = 0; k < size; ++k) visit(entries[k].column, values[k]);
  }
}

template <class Lane>
GRADPROJ_INLINE Lane row_dot(const Slot<Lane>& slot, int i, Vec<Lane> vector) {
  Lane sum = 0;
  for_each_in_row(slot, i, [&](int j, Lane a) { sum = mul_add(a, vector[j], sum); });
  return sum;
}

// product += matrix vector. A column is skipped if the vector is 0 there in all of `lanes`.
template <class Lane>
GRADPROJ_STAGE void add_dense_product(const Slot<Lane>& slot, Mask<Lane> lanes, DenseMatrix dense,
                                      Vec<Lane> vector, Vec<Lane> product) {
  const auto [matrix, rows, n] = dense;
  const Indices columns = indices_in(slot[V::work_indices]);
  int count = 0;
  for (int j = 0; j < n; ++j) {
    columns[count] = j;
    count += Neighbours<Lane>::any_in(lanes && vector[j] != 0.0) ? 1 : 0;
  }
  int i = 0;
  // Four sums side by side hide each other's latency, and share the loads of the vector.
  for (; i + 4 <= rows; i += 4) {
    const double* r0 = matrix + i * n;
    const double* r1 = r0 + n;
    const double* r2 = r1 + n;
    const double* r3 = r2 + n;
    Lane s0 = product[i];
    Lane s1 = product[i + 1];
    Lane s2 = product[i + 2];
    Lane s3 = product[i + 3];
    for (int c = 0; c < count; ++c) {
      const int j = columns[c];
      const Lane entry = vector[j];
      s0 = mul_add(Lane(r0[j]), entry, s0);
      s1 = mul_add(Lane(r1[j]), entry, s1);
      s2 = mul_add(Lane(r2[j]), entry, s2);
      s3 = mul_add(Lane(r3[j]), entry, s3);
    }
    product[i] = s0;
    product[i + 1] = s1;
    product[i + 2] = s2;
    product[i + 3] = s3;
  }
  for (; i < rows; ++i) {
    Lane sum = product[i];
    for (int c = 0; c < count; ++c)
      sum = mul_add(Lane(matrix[i * n + columns[c]]), vector[columns[c]], sum);
    product[i] = sum;
  }
}

// product[i] = (the gradient of row i)' vector, for first <= i < end. The shared rows come last.
template <class Lane>
GRADPROJ_INLINE void multiply_rows(const Slot<Lane>& slot, Mask<Lane> lanes, int first, int end,
                                   Vec<Lane> vector, Vec<Lane> product) {
  const SparseMatrix jacobian = slot.problem.jacobian;
  const int shared = jacobian.first_shared_row;
  const int sparse_end = jacobian.dense == nullptr || end < shared + 4 ? end : shared;
  for (int i = first; i < sparse_end; ++i) product[i] = row_dot(slot, i, vector);
  if (sparse_end == end) return;
  fill(product.from(shared), 0, end - shared);
  add_dense_product(slot, lanes, DenseMatrix{jacobian.dense, end - shared, slot.n()}, vector,
                    product.from(shared));
}

// product += (the exact Hessian) vector.
template <class Lane>
GRADPROJ_INLINE void add_hessian_product(const Slot<Lane>& slot, Mask<Lane> lanes, Vec<Lane> vector,
                                         Vec<Lane> product) {
  const int n = slot.n();
  const SparseMatrix hessian = slot.problem.hessian;
  const Vec<Lane> values = slot[V::hessian];
  if (hessian.dense != nullptr)
    return add_dense_product(slot, lanes, DenseMatrix{hessian.dense, n, n}, vector, product);
  if (!has_full_hessian(slot.problem)) {
    for (int i = 0; i < n; ++i) product[i] += sparse_dot(hessian, values, i, vector);
    return;
  }
  // Each entry is loaded once for both of its places.
  Vec<Lane> row = values;
  for (int i = 0; i < n; row = row.from(++i)) {
    const Lane own = vector[i];
    Lane sum = mul_add(row[i], own, product[i]);
    for (int j = 0; j < i; ++j) {
      sum = mul_add(row[j], vector[j], sum);
      product[j] = mul_add(row[j], own, product[j]);
    }
    product[i] = sum;
  }
}

template <class Lane>
GRADPROJ_INLINE Lane hessian_diagonal(const Slot<Lane>& slot, int j) {
  const Problem& problem = slot.problem;
  if (problem.hessian.dense != nullptr) return problem.hessian.dense[j * (slot.n() + 1)];
  if (has_full_hessian(problem)) return slot[V::hessian][triangle(j) + j];
  Lane diagonal = 0;
  for_each_entry(problem.hessian, slot[V::hessian], j,
                 [&](int column, Lane h) { diagonal = column == j ? h : diagonal; });
  return diagonal;
}

template <class Lane>
struct DirectionalCurvature {
  Lane value;  // u'Hu
  Lane terms;  // |u|'|H||u|, against which a cancellation shows
};

template <class Lane>
GRADPROJ_STAGE DirectionalCurvature<Lane> curvature_along(const Slot<Lane>& slot, Vec<Lane> u) {
  DirectionalCurvature<Lane> sum{0, 0};
  for (int i = 0; i < slot.n(); ++i) {
    for_each_entry(slot.problem.hessian, slot[V::hessian], i, [&](int j, Lane h) {
      const Lane term = u[i] * h * u[j];
      sum.value += term;
      sum.terms += abs(term);
    });
  }
  return sum;
}

// sum += factor * (column j of the exact Hessian).
template <class Lane>
GRADPROJ_INLINE void add_hessian_column(const Slot<Lane>& slot, int j, Lane factor, Vec<Lane> sum) {
  const Vec<Lane> values = slot[V::hessian];
  if (!has_full_hessian(slot.problem)) {
    return for_each_entry(slot.problem.hessian, values, j,
                          [&](int i, Lane h) { sum[i] = mul_add(factor, h, sum[i]); });
  }
  subtract_multiple(sum, -factor, values.from(triangle(j)), j);
  Vec<Lane> entry = values.from(triangle(j) + j);
  for (int i = j, n = slot.n(); i < n; entry = entry.from(++i))
    sum[i] = mul_add(factor, entry[0], sum[i]);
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

// How far each constraint's value may fall and rise.
template <class Lane>
GRADPROJ_INLINE void measure_room(const Slot<Lane>& slot) {
  const Vec<Lane> value = slot[V::value];
  for (int k = 0, count = slot.n() + slot.m(); k < count; ++k) {
    slot[V::room_below][k] = slot[V::lower][k] - value[k];
    slot[V::room_above][k] = slot[V::upper][k] - value[k];
  }
}

// The largest |v_j| / scale_j.
template <class Lane>
GRADPROJ_INLINE Lane scaled_size(const Slot<Lane>& slot, Vec<Lane> vector) {
  const Vec<Lane> inverse = slot[V::inverse_scale];
  Lane size = 0;
  for (int j = 0; j < slot.n(); ++j) size = max(size, abs(vector[j]) * inverse[j]);
  return size;
}

template <class Lane>
GRADPROJ_INLINE Lane scaled_square(const Slot<Lane>& slot, Vec<Lane> vector) {
  const Vec<Lane> inverse = slot[V::inverse_scale];
  Lane sum = 0;
  for (int j = 0; j < slot.n(); ++j) sum += square(vector[j] * inverse[j]);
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
