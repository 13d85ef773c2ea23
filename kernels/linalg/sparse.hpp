// Matrices whose pattern, and some of whose values, are the same in all instances.
#pragma once

#include "kernels/linalg/vector.hpp"

namespace gradproj::kernels {

struct MatrixEntry {
  int column;
  int position;     // among the instance's values, for a row that differs between instances
  double constant;  // for a constant row
};

// Compressed rows. The constant rows, which are the same in all instances, come last.
struct SparseMatrix {
  const int* row_start;
  const MatrixEntry* entries;
  int first_constant_row;
  const double* dense;  // the constant rows again, zeros and all, if those are few; else null
};

// Constants, row by row.
struct DenseMatrix {
  const double* entries;
  int rows;
  int columns;
};

// Calls visit(column, value) for each entry of a row; `values` holds those that are not constant.
template <class Lane, class Visit>
GRADPROJ_INLINE void for_each_entry(const SparseMatrix& matrix, ConstVec<Lane> values, int row,
                                    Visit visit) {
  const MatrixEntry* entry = matrix.entries + matrix.row_start[row];
  const MatrixEntry* const end = matrix.entries + matrix.row_start[row + 1];
  if (row >= matrix.first_constant_row) {
    for (; entry != end; ++entry) visit(entry->column, Lane(entry->constant));
  } else {
    for (; entry != end; ++entry) visit(entry->column, values[entry->position]);
  }
}

template <class Lane>
GRADPROJ_INLINE Lane sparse_dot(const SparseMatrix& matrix, ConstVec<Lane> values, int row,
                                ConstVec<Lane> vector) {
  Lane sum = 0;
  for_each_entry(matrix, values, row, [&](int j, Lane a) { sum = mul_add(a, vector[j], sum); });
  return sum;
}

// product += matrix vector. A column is skipped if the vector is 0 there in all of `lanes`; the
// others are listed in `columns`.
template <class Lane>
GRADPROJ_STAGE void add_dense_product(Mask<Lane> lanes, const DenseMatrix& dense,
                                      ConstVec<Lane> vector, Vec<Lane> product, Indices columns) {
  const auto [matrix, rows, n] = dense;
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

}  // namespace gradproj::kernels
