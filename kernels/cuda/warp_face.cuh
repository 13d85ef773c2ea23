// The matrices and factors of block pivoting for an instance that has a warp. A thread takes a row
// of the face, so the triangle lies column by column.
#pragma once

#include "kernels/cuda/warp_algebra.cuh"
#include "kernels/stages/penalized_face.hpp"

namespace gradproj::kernels {

template <>
class SparseMatrices<WarpLane> {
 public:
  using Vector = WarpVec;
  static constexpr bool kFixed = false;

  __device__ explicit SparseMatrices(const WarpSlot& slot)
      : slot_(slot), places_(reinterpret_cast<int*>(slot[V::work_indices].data)) {
    use_face(V::face);
  }

  __device__ void use_face(V storage) {
    list_ = reinterpret_cast<int*>(slot_[storage].data) + 1;
    entries_ = slot_[storage].from(1 + n());
  }

  __device__ int n() const { return slot_.n(); }
  __device__ Vector vector(int which) const { return slot_.work(which); }
  __device__ int listed() const { return list_[-1]; }
  __device__ int variable(int place) const { return list_[place]; }

  // Entry a of it is that of row a, for a >= b.
  __device__ Vector column(int b) const { return entries_.from(b * listed() - triangle(b)); }

  __device__ void list_free_variables(bool /*active*/) const {
    int size = 0;
    __syncwarp();
    for (int first = 0; first < n(); first += kWarpSize) {
      const int j = first + thread_in_warp();
      const bool free = j < n() && slot_[V::side][j] == 0.0;
      const unsigned votes = __ballot_sync(~0U, free);
      const int place = size + __popc(votes & ((1U << thread_in_warp()) - 1));
      if (free) list_[place] = j;
      if (j < n()) places_[j] = free ? place : -1;
      size += __popc(votes);
    }
    list_[-1] = size;
    __syncwarp();
  }

  __device__ void copy_hessian_to_face() const {
    fill(entries_, 0, triangle(listed()));
    for (int b = 0, end = listed(); b < end; ++b) {
      const WarpRow row = hessian_row(slot_, variable(b));
      share_out(row.size, [&, own = column(b)](int k) {
        if (const int a = places_[row.column(k)]; a >= b) own[a].value = row.value(k);
      });
    }
  }

  __device__ void add_row_to_face(int i, WarpLane weight) const {
    const WarpRow row = jacobian_row(slot_, i);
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

  __device__ void add_hessian_times(bool active, Vector v, Vector sum) const {
    add_hessian_product(slot_, active, v, sum);
  }
  __device__ void rows_times(bool active, Vector v, Vector product) const {
    multiply_rows(slot_, active, 0, slot_.m(), v, product);
  }
  __device__ void add_row(int i, WarpLane factor, Vector sum) const {
    subtract_row_if(slot_, true, sum, -factor, i);
  }
  __device__ void store_face() const {}

 private:
  const WarpSlot& slot_;
  int* places_;
  int* list_;
  WarpVec entries_;
};

template <>
class PenalizedFace<WarpLane, SparseMatrices<WarpLane>> {
 public:
  __device__ PenalizedFace(const WarpSlot& slot, const SparseMatrices<WarpLane>& matrices)
      : slot_(slot), matrices_(matrices), temporary_(matrices.vector(0)) {}

  __device__ void form(bool /*active*/, WarpVec weights) const {
    matrices_.copy_hessian_to_face();
    for (int i = 0; i < slot_.m(); ++i) {
      if (weights[i] > 0.0) matrices_.add_row_to_face(i, weights[i]);
    }
    share_out(matrices_.listed(), [&](int a) {
      diagonal(a).value += (slot_[S::shift] * square(inverse_scale(a))).value;
    });
  }

  __device__ void add_to_diagonal(WarpVec weights) const {
    share_out(matrices_.listed(),
              [&](int a) { diagonal(a).value += weights[matrices_.variable(a)].value; });
  }

  __device__ WarpLane spread() const {
    return sum_over(matrices_.listed(),
                    [&](int a) { return (diagonal(a) * square(inverse_scale(a))).value; });
  }

  __device__ FailedPivot<WarpLane> factor(bool /*active*/) const {
    for (int a = 0; a < matrices_.listed(); ++a) {
      if (!reduce_column(a)) return {true, WarpLane(a), diagonal(a)};
      diagonal(a) = 1.0 / diagonal(a);
    }
    return {false, 0, 0};
  }

  __device__ FailedPivot<WarpLane> factor_convexified(bool /*active*/, WarpLane least) const {
    FailedPivot<WarpLane> breakdown{false, 0, 0};
    for (int a = 0; a < matrices_.listed(); ++a) {
      const bool sound = reduce_column(a);
      const WarpLane pivot = diagonal(a);
      breakdown.record(!sound && !breakdown.failed, a, pivot);
      diagonal(a) =
          1.0 / select(breakdown.failed, max(abs(pivot), least * square(inverse_scale(a))), pivot);
    }
    return breakdown;
  }

  __device__ void solve(WarpVec vector) const {
    const int size = matrices_.listed();
    const WarpVec v = temporary_;
    share_out(size, [&](int a) { v[a].value = vector[matrices_.variable(a)].value; });
    for (int a = 0; a < size; ++a) {
      v[a] = v[a] * diagonal(a);
      subtract_multiple(v.from(a + 1), v[a], matrices_.column(a).from(a + 1), size - a - 1);
    }
    substitute_backwards(v, size);
    fill(vector, 0, slot_.n());
    share_out(size, [&](int a) { vector[matrices_.variable(a)].value = v[a].value; });
  }

  __device__ WarpLane failed_curvature(const FailedPivot<WarpLane>& failure) const {
    const int size = static_cast<int>(failure.place.value) + 1;
    const WarpVec u = temporary_;
    fill(u, 0, size);
    u[size - 1] = 1;
    substitute_backwards(u, size);
    return failure.pivot /
           sum_over(size, [&](int a) { return square(u[a] * inverse_scale(a)).value; });
  }

 private:
  __device__ WarpLane& diagonal(int a) const { return matrices_.column(a)[a]; }
  __device__ WarpLane inverse_scale(int a) const {
    return slot_[V::inverse_scale][matrices_.variable(a)];
  }

  // Leaves the pivot on the diagonal, and returns whether it is sound.
  __device__ bool reduce_column(int a) const {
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

  __device__ void substitute_backwards(WarpVec v, int size) const {
    for (int a = size - 2; a >= 0; --a)
      v[a] -= diagonal(a) * dot(matrices_.column(a).from(a + 1), v.from(a + 1), size - a - 1);
  }

  const WarpSlot& slot_;
  const SparseMatrices<WarpLane>& matrices_;
  WarpVec temporary_;
};

}  // namespace gradproj::kernels
