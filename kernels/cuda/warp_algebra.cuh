// The loops that a warp shares out among its threads. Each takes
// the place of the template of the same name. Inside them the threads differ, so they work on plain
// doubles, between two barriers.
#pragma once

#include "kernels/lanes/warp.cuh"
// The lane functions come before the stages that call them.
#include "kernels/qp/active_set/null_space_basis.hpp"
#include "kernels/qp/subproblem.hpp"

namespace gradproj::kernels {

using WarpModel = Evaluation<WarpLane>;
using WarpVec = Vec<WarpLane>;
using ConstWarpVec = ConstVec<WarpLane>;

__device__ __forceinline__ int thread_in_warp() { return threadIdx.x % kWarpSize; }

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

__device__ __forceinline__ WarpLane dot(ConstWarpVec a, ConstWarpVec b, int size) {
  return sum_over(size, [&](int j) { return a[j].value * b[j].value; });
}

__device__ __forceinline__ void subtract_multiple(WarpVec target, WarpLane factor,
                                                  ConstWarpVec source, int size) {
  share_out(size, [&](int j) { target[j].value -= factor.value * source[j].value; });
}

__device__ __forceinline__ void subtract_multiple_if(bool active, WarpVec target, WarpLane factor,
                                                     ConstWarpVec source, int size) {
  if (active) subtract_multiple(target, factor, source, size);
}

__device__ __forceinline__ void subtract_two_multiples(WarpVec target, WarpLane p, ConstWarpVec u,
                                                       WarpLane q, ConstWarpVec v, int size) {
  share_out(size, [&](int j) { target[j].value = (target[j] - q * v[j] - p * u[j]).value; });
}

__device__ __forceinline__ void multiply_by(WarpVec target, WarpLane factor, int size) {
  share_out(size, [&](int j) { target[j].value *= factor.value; });
}

__device__ __forceinline__ void fill(WarpVec target, double value, int size) {
  share_out(size, [&](int j) { target[j].value = value; });
}

__device__ __forceinline__ void fill_if(bool active, WarpVec target, double value, int size) {
  if (active) fill(target, value, size);
}

__device__ __forceinline__ void copy_if(bool active, WarpVec target, ConstWarpVec source,
                                        int size) {
  if (active) share_out(size, [&](int j) { target[j].value = source[j].value; });
}

__device__ __forceinline__ WarpLane weighted_max_norm(ConstWarpVec v, ConstWarpVec weight,
                                                      int size) {
  return largest_over(size, [&](int j) { return (abs(v[j]) * weight[j]).value; });
}

__device__ __forceinline__ WarpLane weighted_square(ConstWarpVec v, ConstWarpVec weight, int size) {
  return sum_over(size, [&](int j) { return square(v[j] * weight[j]).value; });
}

__device__ __forceinline__ void measure_step_bounds(const WarpModel& model,
                                                    StepBounds<WarpLane> bounds) {
  share_out(model.n() + model.m(), [&](int k) {
    bounds.below[k].value = (model.lower()[k] - model.value()[k]).value;
    bounds.above[k].value = (model.upper()[k] - model.value()[k]).value;
  });
}

// One row of a sparse matrix, entry by entry.
struct WarpRow {
  __device__ __forceinline__ WarpRow(const SparseMatrix& matrix, ConstWarpVec own_values, int row)
      : entries(matrix.entries + matrix.row_start[row]),
        size(matrix.row_start[row + 1] - matrix.row_start[row]),
        constant(row >= matrix.first_constant_row),
        values(own_values) {}

  __device__ int column(int k) const { return entries[k].column; }
  __device__ double value(int k) const {
    return constant ? entries[k].constant : values[entries[k].position].value;
  }

  // By the calling thread alone.
  __device__ double times(ConstWarpVec vector) const {
    double sum = 0;
    for (int k = 0; k < size; ++k) sum += value(k) * vector[column(k)].value;
    return sum;
  }

  const MatrixEntry* entries;
  int size;
  bool constant;
  ConstWarpVec values;
};

__device__ __forceinline__ WarpRow jacobian_row(const WarpModel& model, int i) {
  return {model.problem.jacobian, model.jacobian(), i};
}

__device__ __forceinline__ WarpRow hessian_row(const WarpModel& model, int i) {
  return {model.problem.hessian, model.hessian(), i};
}

__device__ __forceinline__ WarpLane row_dot(const WarpModel& model, int i, ConstWarpVec vector) {
  const WarpRow row = jacobian_row(model, i);
  return sum_over(row.size, [&](int k) { return row.value(k) * vector[row.column(k)].value; });
}

__device__ __forceinline__ void subtract_row_if(const WarpModel& model, bool active, WarpVec target,
                                                WarpLane factor, int i) {
  if (!active) return;
  const WarpRow row = jacobian_row(model, i);
  share_out(row.size, [&](int k) { target[row.column(k)].value -= factor.value * row.value(k); });
}

// A few long rows go one after another, and many go side by side.
__device__ __forceinline__ void multiply_rows(const WarpModel& model, bool /*active*/, int first,
                                              int end, ConstWarpVec vector, WarpVec product) {
  constexpr int kFewRows = 4;
  if (end - first > kFewRows) {
    return share_out(end - first, [&](int i) {
      product[first + i].value = jacobian_row(model, first + i).times(vector);
    });
  }
  for (int i = first; i < end; ++i) product[i] = row_dot(model, i, vector);
}

__device__ __forceinline__ void add_hessian_product(const WarpModel& model, bool /*active*/,
                                                    ConstWarpVec vector, WarpVec product) {
  const int n = model.n();
  const double* dense = model.problem.hessian.dense;
  share_out(n, [&](int i) {
    double sum = dense == nullptr ? hessian_row(model, i).times(vector) : 0;
    // Column i is row i, and is what the threads can read side by side.
    for (int j = 0; dense != nullptr && j < n; ++j) sum += dense[j * n + i] * vector[j].value;
    product[i].value += sum;
  });
}

__device__ __forceinline__ void add_hessian_column(const WarpModel& model, int j, WarpLane factor,
                                                   WarpVec sum) {
  const WarpRow row = hessian_row(model, j);
  share_out(row.size, [&](int k) { sum[row.column(k)].value += factor.value * row.value(k); });
}

__device__ __forceinline__ void add_dense_product(bool /*active*/, const DenseMatrix& matrix,
                                                  ConstWarpVec vector, WarpVec product,
                                                  Indices /*columns*/) {
  share_out(matrix.rows, [&](int i) {
    const double* row = matrix.entries + i * matrix.columns;
    double sum = 0;
    for (int j = 0; j < matrix.columns; ++j) sum += row[j] * vector[j].value;
    product[i].value += sum;
  });
}

__device__ __forceinline__ WarpLane measure_row(const WarpModel& model, ConstWarpVec scale, int i) {
  const WarpRow row = jacobian_row(model, i);
  return sum_over(row.size, [&](int k) { return fabs(row.value(k)) * scale[row.column(k)].value; });
}

__device__ __forceinline__ WarpLane measure_hessian(const WarpModel& model, ConstWarpVec scale,
                                                    WarpVec sums) {
  return largest_over(model.n(), [&](int i) {
    const WarpRow row = hessian_row(model, i);
    double sum = 0;
    for (int k = 0; k < row.size; ++k) sum += fabs(row.value(k)) * scale[row.column(k)].value;
    sums[i].value = is_finite(sum) ? sum : 0;
    return sum < 1 / kTiny ? sum * scale[i].value : kInfinity;
  });
}

__device__ __forceinline__ void express_normal(const WarpModel& model, ConstMatrix<WarpLane> t,
                                               bool active, int k, WarpVec v) {
  const int n = t.columns;
  if (active)
    share_out(n, [&](int i) {
      v[i].value = k < n ? t[i][k].value : jacobian_row(model, k - n).times(t[i]);
    });
}

// Each thread takes one instruction of a group (DevicePool::warp_per_slot).
__device__ __forceinline__ void run_tape(Instructions tape, const Operands<WarpLane> operands) {
  const auto at = [&](int place) -> double& { return operands(place).value; };
  for (const Instruction* group = tape.begin; group != tape.end; group += group->run) {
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
