// The matrices and factors of block pivoting for an instance that has a warp. A thread takes a row
// of the face, so the triangle lies column by column.
#pragma once

#include "kernels/cuda/warp_algebra.cuh"
#include "kernels/qp/pivoting/augmented_hessian.hpp"

namespace gradproj::kernels {

template <>
class SparseMatrices<WarpLane> : public MatrixSource<WarpLane> {
 public:
  using Vector = WarpVec;
  static constexpr bool kFixed = false;

  __device__ __forceinline__ SparseMatrices(const Point<WarpLane>& at,
                                            const Subproblem<WarpLane>& qp, Vector face,
                                            Vector places, Vector temporary)
      : MatrixSource(at, qp),
        temporary_(temporary),
        places_(reinterpret_cast<int*>(places.address())) {
    use_face(face);
  }

  __device__ __forceinline__ void use_face(Vector face) {
    list_ = reinterpret_cast<int*>(face.address()) + 1;
    entries_ = face.from(1 + n());
  }

  __device__ __forceinline__ int n() const { return model().n(); }
  __device__ __forceinline__ Vector temporary() const { return temporary_; }
  __device__ __forceinline__ int listed() const { return list_[-1]; }
  __device__ __forceinline__ int variable(int place) const { return list_[place]; }

  // Entry a of it is that of row a, for a >= b.
  __device__ __forceinline__ Vector column(int b) const {
    return entries_.from(b * listed() - triangle(b));
  }

  __device__ __forceinline__ void list_free_variables(bool /*active*/) const {
    int size = 0;
    __syncwarp();
    for (int first = 0; first < n(); first += kWarpSize) {
      const int j = first + thread_in_warp();
      const bool free = j < n() && side()[j] == 0.0;
      const unsigned votes = __ballot_sync(~0U, free);
      const int place = size + __popc(votes & ((1U << thread_in_warp()) - 1));
      if (free) list_[place] = j;
      if (j < n()) places_[j] = free ? place : -1;
      size += __popc(votes);
    }
    list_[-1] = size;
    __syncwarp();
  }

  __device__ __forceinline__ void copy_hessian_to_face() const {
    fill(entries_, 0, triangle(listed()));
    for (int b = 0, end = listed(); b < end; ++b) {
      const WarpRow row = hessian_row(model(), variable(b));
      share_out(row.size, [&, own = column(b)](int k) {
        if (const int a = places_[row.column(k)]; a >= b) own[a].value = row.value(k);
      });
    }
  }

  __device__ __forceinline__ void add_row_to_face(int i, WarpLane weight) const {
    const WarpRow row = jacobian_row(model(), i);
    for (int first = 0; first < row.size; ++first) {
      const int b = places_[row.column(first)];
      if (b < 0) continue;
      const double multiple = weight.value * row.value(first);
      share_out(row.size - first, [&, own = column(b)](int k) {
        if (const int a = places_[row.column(first + k)]; a >= 0)
          own[a].value += multiple * row.value(first + k);
      });
    }
  }

  __device__ __forceinline__ void add_hessian_times(bool active, Vector v, Vector sum) const {
    add_hessian_product(model(), active, v, sum);
  }
  __device__ __forceinline__ void rows_times(bool active, Vector v, Vector product) const {
    multiply_rows(model(), active, 0, model().m(), v, product);
  }
  __device__ __forceinline__ void add_row(int i, WarpLane factor, Vector sum) const {
    subtract_row_if(model(), true, sum, -factor, i);
  }
  __device__ __forceinline__ void store_face() const {}

 private:
  Vector temporary_;
  int* places_;
  int* list_;
  WarpVec entries_;
};

template <>
class AugmentedHessian<WarpLane, SparseMatrices<WarpLane>> {
 public:
  __device__ __forceinline__ explicit AugmentedHessian(const SparseMatrices<WarpLane>& matrices)
      : matrices_(matrices), temporary_(matrices.temporary()) {}

  __device__ __forceinline__ void form(bool /*active*/, ConstWarpVec penalty,
                                       WarpLane shift) const {
    matrices_.copy_hessian_to_face();
    for (int i = 0; i < matrices_.model().m(); ++i) {
      if (penalty[i] > 0.0) matrices_.add_row_to_face(i, penalty[i]);
    }
    share_out(matrices_.listed(),
              [&](int a) { diagonal(a).value += (shift * square(inverse_scale(a))).value; });
  }

  __device__ __forceinline__ void add_to_diagonal(ConstWarpVec penalty) const {
    share_out(matrices_.listed(),
              [&](int a) { diagonal(a).value += penalty[matrices_.variable(a)].value; });
  }

  __device__ __forceinline__ WarpLane inverse_trace() const {
    return sum_over(matrices_.listed(),
                    [&](int a) { return (diagonal(a) * square(inverse_scale(a))).value; });
  }

  __device__ __forceinline__ FailedPivot<WarpLane> factor(bool /*active*/) const {
    for (int a = 0; a < matrices_.listed(); ++a) {
      if (!reduce_column(a)) return {true, WarpLane(a), diagonal(a)};
      diagonal(a) = 1.0 / diagonal(a);
    }
    return {};
  }

  __device__ __forceinline__ FailedPivot<WarpLane> factor_convexified(bool /*active*/,
                                                                      WarpLane least) const {
    FailedPivot<WarpLane> failure;
    for (int a = 0; a < matrices_.listed(); ++a) {
      const bool sound = reduce_column(a);
      const WarpLane pivot = diagonal(a);
      failure.record(!sound && !failure.failed, a, pivot);
      diagonal(a) =
          1.0 / select(failure.failed, max(abs(pivot), least * square(inverse_scale(a))), pivot);
    }
    return failure;
  }

  __device__ __forceinline__ void solve(WarpVec vector) const {
    const int size = matrices_.listed();
    const WarpVec v = temporary_;
    share_out(size, [&](int a) { v[a].value = vector[matrices_.variable(a)].value; });
    for (int a = 0; a < size; ++a) {
      v[a] = v[a] * diagonal(a);
      subtract_multiple(v.from(a + 1), v[a], matrices_.column(a).from(a + 1), size - a - 1);
    }
    substitute_backwards(v, size);
    fill(vector, 0, matrices_.n());
    share_out(size, [&](int a) { vector[matrices_.variable(a)].value = v[a].value; });
  }

  __device__ __forceinline__ WarpLane failed_curvature(const FailedPivot<WarpLane>& failure) const {
    const int size = static_cast<int>(failure.place.value) + 1;
    const WarpVec u = temporary_;
    fill(u, 0, size);
    u[size - 1] = 1;
    substitute_backwards(u, size);
    return failure.pivot /
           sum_over(size, [&](int a) { return square(u[a] * inverse_scale(a)).value; });
  }

 private:
  __device__ __forceinline__ WarpLane& diagonal(int a) const { return matrices_.column(a)[a]; }
  __device__ __forceinline__ WarpLane inverse_scale(int a) const {
    return matrices_.at().scaling.inverse_scale()[matrices_.variable(a)];
  }

  // Leaves the pivot on the diagonal, and returns whether it is sound.
  __device__ __forceinline__ bool reduce_column(int a) const {
    const int size = matrices_.listed();
    const WarpVec multiples = temporary_;
    const WarpVec first = matrices_.column(0);
    const WarpVec own = matrices_.column(a);
    const WarpLane whole = own[a];
    share_out(a, [&](int b) { multiples[b].value = (matrices_.column(b)[a] * diagonal(b)).value; });
    share_out(size - a, [&](int below) {
      double sum = own[a + below].value;
      const WarpLane* entry = &first[a + below];
      for (int b = 0; b < a; entry += size - ++b) sum -= entry->value * multiples[b].value;
      own[a + below].value = sum;
    });
    return is_sound_pivot(own[a], whole);
  }

  __device__ __forceinline__ void substitute_backwards(WarpVec v, int size) const {
    for (int a = size - 2; a >= 0; --a)
      v[a] -= diagonal(a) * dot(matrices_.column(a).from(a + 1), v.from(a + 1), size - a - 1);
  }

  const SparseMatrices<WarpLane>& matrices_;
  WarpVec temporary_;
};

}  // namespace gradproj::kernels
