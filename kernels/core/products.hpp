// Products with the Jacobian and the exact Hessian at the trial point.
#pragma once

#include "kernels/core/evaluation.hpp"

namespace gradproj::kernels {

// Calls visit(column, value) for each entry of the gradient of row i.
template <class Lane, class Visit>
GRADPROJ_INLINE void for_each_in_row(const Evaluation<Lane>& model, int i, Visit visit) {
  const SparseMatrix& jacobian = model.problem.jacobian;
  const int first = jacobian.row_start[i];
  const int size = jacobian.row_start[i + 1] - first;
  const MatrixEntry* entries = jacobian.entries + first;
  // A Jacobian's values lie in the order of its entries.
  const ConstVec<Lane> values = model.jacobian().from(first);
  if (i >= jacobian.first_constant_row) {
    for (int k = 0; k < size; ++k) visit(entries[k].column, Lane(entries[k].constant));
  } else if (size == model.n()) {
    for (int j = 0; j < size; ++j) visit(j, values[j]);
  } else {
    for (int k = 0; k < size; ++k) visit(entries[k].column, values[k]);
  }
}

template <class Lane, class Visit>
GRADPROJ_INLINE void for_each_in_hessian_row(const Evaluation<Lane>& model, int i, Visit visit) {
  for_each_entry(model.problem.hessian, model.hessian(), i, visit);
}

template <class Lane>
GRADPROJ_INLINE Lane row_dot(const Evaluation<Lane>& model, int i, ConstVec<Lane> vector) {
  Lane sum = 0;
  for_each_in_row(model, i, [&](int j, Lane a) { sum = mul_add(a, vector[j], sum); });
  return sum;
}

// The same for any constraint k, a bound or a row.
template <class Lane>
GRADPROJ_INLINE Lane normal_dot(const Evaluation<Lane>& model, int k, ConstVec<Lane> vector) {
  return k < model.n() ? vector[k] : row_dot(model, k - model.n(), vector);
}

// |the gradient of row i|^2.
template <class Lane>
GRADPROJ_INLINE Lane row_square(const Evaluation<Lane>& model, int i) {
  Lane sum = 0;
  for_each_in_row(model, i, [&](int /*column*/, Lane a) { sum = mul_add(a, a, sum); });
  return sum;
}

// sum + the sum of |a_j x_j| over row i, against which a cancellation in the row shows.
template <class Lane>
GRADPROJ_INLINE Lane add_row_terms(Lane sum, const Evaluation<Lane>& model, int i,
                                   ConstVec<Lane> x) {
  for_each_in_row(model, i, [&](int j, Lane a) { sum += abs(a * x[j]); });
  return sum;
}

// product[i] = (the gradient of row i)' vector, for first <= i < end.
template <class Lane>
GRADPROJ_INLINE void multiply_rows(const Evaluation<Lane>& model, Mask<Lane> lanes, int first,
                                   int end, ConstVec<Lane> vector, Vec<Lane> product) {
  constexpr int kFewestDenseRows = 4;  // which add_dense_product() takes side by side
  const SparseMatrix jacobian = model.problem.jacobian;
  const int constant = jacobian.first_constant_row;
  const int sparse_end =
      jacobian.dense == nullptr || end < constant + kFewestDenseRows ? end : constant;
  for (int i = first; i < sparse_end; ++i) product[i] = row_dot(model, i, vector);
  if (sparse_end == end) return;
  fill(product.from(constant), 0, end - constant);
  add_dense_product(lanes, DenseMatrix{jacobian.dense, end - constant, model.n()}, vector,
                    product.from(constant), model.column_list());
}

// target -= factor * (the gradient of row i), in `lanes`.
template <class Lane>
GRADPROJ_INLINE void subtract_row_if(const Evaluation<Lane>& model, Mask<Lane> lanes,
                                     Vec<Lane> target, Lane factor, int i) {
  if (!any(lanes)) return;
  for_each_in_row(model, i, [&](int j, Lane a) {
    set_if(lanes, target[j], neg_mul_add(factor, a, target[j]));
  });
}

// normal = the gradient of each lane's constraint `index`.
template <class Lane>
GRADPROJ_STAGE void gather_normal(const Evaluation<Lane>& model, Mask<Lane> lanes, Lane index,
                                  Vec<Lane> normal) {
  fill(normal, 0, model.n());
  for_each_distinct(index, lanes, [&](int k, Mask<Lane> same) {
    if (k < model.n()) return set_if(same, normal[k], Lane(1));
    subtract_row_if(model, same, normal, Lane(-1), k - model.n());
  });
}

// target = weight g - sum y[n + i] grad c_i.
template <class Lane>
GRADPROJ_INLINE void lagrangian_gradient(const Evaluation<Lane>& model, Mask<Lane> lanes,
                                         Lane weight, ConstVec<Lane> y, Vec<Lane> target) {
  const int n = model.n();
  const ConstVec<Lane> g = model.gradient();
  for (int j = 0; j < n; ++j) set_if(lanes, target[j], weight * g[j]);
  for (int i = 0; i < model.m(); ++i)
    subtract_row_if(model, lanes && y[n + i] != 0.0, target, y[n + i], i);
}

template <class Lane>
GRADPROJ_INLINE void lagrangian_gradient(const Evaluation<Lane>& model, Mask<Lane> lanes,
                                         ConstVec<Lane> y, Vec<Lane> target) {
  lagrangian_gradient(model, lanes, model.objective_weight(), y, target);
}

// product += H vector.
template <class Lane>
GRADPROJ_INLINE void add_hessian_product(const Evaluation<Lane>& model, Mask<Lane> lanes,
                                         ConstVec<Lane> vector, Vec<Lane> product) {
  const int n = model.n();
  const SparseMatrix hessian = model.problem.hessian;
  const ConstVec<Lane> values = model.hessian();
  if (hessian.dense != nullptr)
    return add_dense_product(lanes, DenseMatrix{hessian.dense, n, n}, vector, product,
                             model.column_list());
  if (!has_full_hessian(model.problem)) {
    for (int i = 0; i < n; ++i) product[i] += sparse_dot(hessian, values, i, vector);
    return;
  }
  // Each entry is loaded once for both of its places.
  ConstVec<Lane> row = values;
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

// sum += factor * (column j of H).
template <class Lane>
GRADPROJ_INLINE void add_hessian_column(const Evaluation<Lane>& model, int j, Lane factor,
                                        Vec<Lane> sum) {
  if (!has_full_hessian(model.problem))
    return for_each_in_hessian_row(model, j,
                                   [&](int i, Lane h) { sum[i] = mul_add(factor, h, sum[i]); });
  const ConstVec<Lane> values = model.hessian();
  subtract_multiple(sum, -factor, values.from(triangle(j)), j);
  ConstVec<Lane> entry = values.from(triangle(j) + j);
  for (int i = j, n = model.n(); i < n; entry = entry.from(++i))
    sum[i] = mul_add(factor, entry[0], sum[i]);
}

template <class Lane>
GRADPROJ_INLINE Lane hessian_diagonal(const Evaluation<Lane>& model, int j) {
  const Problem& problem = model.problem;
  if (problem.hessian.dense != nullptr) return problem.hessian.dense[j * (model.n() + 1)];
  if (has_full_hessian(problem)) return model.hessian()[triangle(j) + j];
  Lane diagonal = 0;
  for_each_in_hessian_row(model, j,
                          [&](int column, Lane h) { diagonal = column == j ? h : diagonal; });
  return diagonal;
}

template <class Lane>
struct DirectionalCurvature {
  Lane value;  // u'Hu
  Lane terms;  // |u|'|H||u|, against which a cancellation shows
};

template <class Lane>
GRADPROJ_STAGE DirectionalCurvature<Lane> curvature_along(const Evaluation<Lane>& model,
                                                          ConstVec<Lane> u) {
  DirectionalCurvature<Lane> sum{0, 0};
  for (int i = 0; i < model.n(); ++i) {
    for_each_in_hessian_row(model, i, [&](int j, Lane h) {
      const Lane term = u[i] * h * u[j];
      sum.value += term;
      sum.terms += abs(term);
    });
  }
  return sum;
}

}  // namespace gradproj::kernels
