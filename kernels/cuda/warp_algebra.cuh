// The loops of algebra.hpp and of the stages that a warp shares out among its threads. Each takes
// the place of the template of the same name. Inside them the threads differ, so they work on plain
// doubles, between two barriers.
#pragma once

#include "kernels/lanes/warp.cuh"
// The lane functions come before the stages that call them.
#include "kernels/stages/basis.hpp"
#include "kernels/stages/evaluate.hpp"
#include "kernels/stages/scales.hpp"

namespace gradproj::kernels {

using WarpSlot = Slot<WarpLane>;
using WarpVec = Vec<WarpLane>;

__device__ inline int thread_in_warp() { return threadIdx.x % kWarpSize; }

// Calls work(j) for each j below `size`, on some thread. Most loops here take one or two turns.
template <class Work>
__device__ __forceinline__ void share_out(int size, Work work) {
  __syncwarp();
#pragma unroll 1
  for (int j = thread_in_warp(); j < size; j += kWarpSize) work(j);
  __syncwarp();
}

// Folds term(j) over j below `size`. The butterfly gives every thread the same bits.
template <class Term, class Fold>
__device__ __forceinline__ double fold_over(int size, Term term, Fold fold) {
  double total = 0;
  share_out(size, [&](int j) { total = fold(total, term(j)); });
  for (int distance = kWarpSize / 2; distance > 0; distance /= 2)
    total = fold(total, __shfl_xor_sync(~0U, total, distance));
  return total;
}

template <class Term>
__device__ __forceinline__ double sum_over(int size, Term term) {
  return fold_over(size, term, [](double a, double b) { return a + b; });
}

// Of terms that are not negative. Unlike max(), fmax() treats a NaN alike on either side.
template <class Term>
__device__ __forceinline__ double largest_over(int size, Term term) {
  return fold_over(size, term, [](double a, double b) { return fmax(a, b); });
}

__device__ inline WarpLane dot(WarpVec a, WarpVec b, int size) {
  return sum_over(size, [&](int j) { return a[j].value * b[j].value; });
}

__device__ inline void subtract_multiple(WarpVec target, WarpLane factor, WarpVec source,
                                         int size) {
  share_out(size, [&](int j) { target[j].value -= factor.value * source[j].value; });
}

__device__ inline void subtract_multiple_if(bool active, WarpVec target, WarpLane factor,
                                            WarpVec source, int size) {
  if (active) subtract_multiple(target, factor, source, size);
}

__device__ inline void subtract_two_multiples(WarpVec target, WarpLane p, WarpVec u, WarpLane q,
                                              WarpVec v, int size) {
  share_out(size, [&](int j) { target[j].value = (target[j] - q * v[j] - p * u[j]).value; });
}

__device__ inline void multiply_by(WarpVec target, WarpLane factor, int size) {
  share_out(size, [&](int j) { target[j].value *= factor.value; });
}

__device__ inline void fill(WarpVec target, double value, int size) {
  share_out(size, [&](int j) { target[j].value = value; });
}

__device__ inline void fill_if(bool active, WarpVec target, double value, int size) {
  if (active) fill(target, value, size);
}

__device__ inline void copy_if(bool active, WarpVec target, WarpVec source, int size) {
  if (active) share_out(size, [&](int j) { target[j].value = source[j].value; });
}

__device__ inline WarpLane scaled_size(const WarpSlot& slot, WarpVec vector) {
  return largest_over(slot.n(),
                      [&](int j) { return (abs(vector[j]) * slot[V::inverse_scale][j]).value; });
}

__device__ inline WarpLane scaled_square(const WarpSlot& slot, WarpVec vector) {
  return sum_over(slot.n(),
                  [&](int j) { return square(vector[j] * slot[V::inverse_scale][j]).value; });
}

__device__ inline void measure_room(const WarpSlot& slot) {
  share_out(slot.n() + slot.m(), [&](int k) {
    slot[V::room_below][k].value = (slot[V::lower][k] - slot[V::value][k]).value;
    slot[V::room_above][k].value = (slot[V::upper][k] - slot[V::value][k]).value;
  });
}

// One row of a sparse matrix, entry by entry.
struct WarpRow {
  __device__ WarpRow(const SparseMatrix& matrix, WarpVec slot_values, int row)
      : entries(matrix.entries + matrix.row_start[row]),
        size(matrix.row_start[row + 1] - matrix.row_start[row]),
        shared(row >= matrix.first_shared_row),
        values(slot_values) {}

  __device__ int column(int k) const { return entries[k].column; }
  __device__ double value(int k) const {
    return shared ? entries[k].constant : values[entries[k].position].value;
  }

  // By the calling thread alone.
  __device__ double times(WarpVec vector) const {
    double sum = 0;
    for (int k = 0; k < size; ++k) sum += value(k) * vector[column(k)].value;
    return sum;
  }

  const MatrixEntry* entries;
  int size;
  bool shared;
  WarpVec values;
};

__device__ inline WarpRow jacobian_row(const WarpSlot& slot, int i) {
  return {slot.problem.jacobian, slot[V::jacobian], i};
}

__device__ inline WarpRow hessian_row(const WarpSlot& slot, int i) {
  return {slot.problem.hessian, slot[V::hessian], i};
}

__device__ inline WarpLane row_dot(const WarpSlot& slot, int i, WarpVec vector) {
  const WarpRow row = jacobian_row(slot, i);
  return sum_over(row.size, [&](int k) { return row.value(k) * vector[row.column(k)].value; });
}

__device__ inline void subtract_row_if(const WarpSlot& slot, bool active, WarpVec target,
                                       WarpLane factor, int i) {
  if (!active) return;
  const WarpRow row = jacobian_row(slot, i);
  share_out(row.size, [&](int k) { target[row.column(k)].value -= factor.value * row.value(k); });
}

// A few long rows go one after another, and many go side by side.
__device__ inline void multiply_rows(const WarpSlot& slot, bool /*active*/, int first, int end,
                                     WarpVec vector, WarpVec product) {
  constexpr int kFewRows = 4;
  if (end - first > kFewRows) {
    return share_out(end - first, [&](int i) {
      product[first + i].value = jacobian_row(slot, first + i).times(vector);
    });
  }
  for (int i = first; i < end; ++i) product[i] = row_dot(slot, i, vector);
}

__device__ inline void add_hessian_product(const WarpSlot& slot, bool /*active*/, WarpVec vector,
                                           WarpVec product) {
  const int n = slot.n();
  const double* dense = slot.problem.hessian.dense;
  share_out(n, [&](int i) {
    double sum = dense == nullptr ? hessian_row(slot, i).times(vector) : 0;
    // Column i is row i, and is what the threads can read side by side.
    for (int j = 0; dense != nullptr && j < n; ++j) sum += dense[j * n + i] * vector[j].value;
    product[i].value += sum;
  });
}

__device__ inline void add_hessian_column(const WarpSlot& slot, int j, WarpLane factor,
                                          WarpVec sum) {
  const WarpRow row = hessian_row(slot, j);
  share_out(row.size, [&](int k) { sum[row.column(k)].value += factor.value * row.value(k); });
}

__device__ inline void add_dense_product(const WarpSlot& /*slot*/, bool /*active*/,
                                         DenseMatrix matrix, WarpVec vector, WarpVec product) {
  share_out(matrix.rows, [&](int i) {
    const double* row = matrix.entries + i * matrix.columns;
    double sum = 0;
    for (int j = 0; j < matrix.columns; ++j) sum += row[j] * vector[j].value;
    product[i].value += sum;
  });
}

__device__ inline WarpLane measure_row(const WarpSlot& slot, int i) {
  const WarpRow row = jacobian_row(slot, i);
  return sum_over(row.size,
                  [&](int k) { return fabs(row.value(k)) * slot[V::scale][row.column(k)].value; });
}

__device__ inline WarpLane measure_hessian(const WarpSlot& slot) {
  const WarpVec scale = slot[V::scale];
  return largest_over(slot.n(), [&](int i) {
    const WarpRow row = hessian_row(slot, i);
    double sum = 0;
    for (int k = 0; k < row.size; ++k) sum += fabs(row.value(k)) * scale[row.column(k)].value;
    slot[V::curvature_sum][i].value = is_finite(sum) ? sum : 0;
    return sum < 1 / kTiny ? sum * scale[i].value : kInfinity;
  });
}

__device__ inline void express_normal(const WarpSlot& slot, const Basis<WarpLane>& basis,
                                      bool active, int k) {
  if (!active) return;
  share_out(basis.n, [&](int i) {
    basis.v[i].value =
        k < basis.n ? basis.t[i][k].value : jacobian_row(slot, k - basis.n).times(basis.t[i]);
  });
}

// Each thread takes one instruction of a group (DevicePool::warp_per_slot).
__device__ inline void run_tape(const WarpSlot& slot, Segment first, Segment last) {
  const Problem& problem = slot.problem;
  const Instruction* group = problem.tape + problem.segment_start[static_cast<int>(first)];
  const Instruction* const end = problem.tape + problem.segment_start[static_cast<int>(last) + 1];
  const auto at = [operands = Operands(slot)](int place) -> double& {
    return operands(place).value;
  };
  for (; group != end; group += group->run) {
    const Instruction* const step = group + thread_in_warp();
    const bool busy = thread_in_warp() < group->run;
    double value = 0;
    __syncwarp();
    if (busy) decode(step, at, [&](auto result) { value = result(); });
    __syncwarp();
    if (busy) at(step->out) = value;
  }
  __syncwarp();
}

}  // namespace gradproj::kernels
