// The rows in which block pivoting keeps its matrices. They are written without a mask.
#pragma once

#include "kernels/slot/rows.hpp"

namespace gradproj::kernels {

// A model up to this size is treated as dense (qp/pivoting/matrices.hpp).
inline constexpr int kLargestFixedSize = 10;

GRADPROJ_INLINE bool is_small(const CompiledModel& model) {
  constexpr int kMostRowsPerVariable = 4;  // more are worth their indices
  return model.n <= kLargestFixedSize &&
         (model.m <= kMostRowsPerVariable * model.n || has_full_jacobian(model));
}

// Whether the factors depend on nothing but the working set and the scales.
GRADPROJ_INLINE bool has_constant_matrices(const CompiledModel& model) {
  return !is_small(model) && model.quadratic && model.hessian_size > 0 &&
         has_constant_hessian(model) && model.jacobian.first_constant_row == 0;
}

// The factors on a face: the number of its variables, their list, and a lower triangle.
GRADPROJ_INLINE constexpr int face_rows(int n) { return 1 + n + triangle(n); }

template <class Lane>
struct PivotingStorage {
  Array<Lane> face;
  Array<Lane> places;             // 2 n integers
  Array<Lane> weighted_jacobian;  // that the factors were made from, times the penalties
  // These two pairs carry over from one instance to the next, and must start as zeros.
  Array<Lane> first_face;      // the first factors of an earlier instance, with constant matrices
  Array<Lane> first_face_key;  // the scales and the working set that those were made from
  Array<Lane> dense_jacobian;  // of a small model whose own has gaps
  Array<Lane> dense_hessian;

  GRADPROJ_INLINE explicit PivotingStorage(RowAllocator<Lane>& rows)
      : face(rows, face_rows(rows.n)),
        places(rows, rows.n),
        weighted_jacobian(rows, rows.problem.linear_rows ? 0 : rows.problem.jacobian_size),
        first_face(rows, has_constant_matrices(rows.problem) ? face_rows(rows.n) : 0),
        first_face_key(rows, has_constant_matrices(rows.problem) ? 2 * rows.n + rows.m : 0),
        dense_jacobian(
            rows, is_small(rows.problem) && !has_full_jacobian(rows.problem) ? rows.m * rows.n : 0),
        dense_hessian(rows, is_small(rows.problem) && !has_full_hessian(rows.problem)
                                ? triangle(rows.n)
                                : 0) {}
};

}  // namespace gradproj::kernels
