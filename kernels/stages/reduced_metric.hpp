#pragma once

#include "kernels/stages/basis.hpp"
#include "kernels/stages/metric.hpp"

namespace gradproj::kernels {

// The reduced curvature M = Z C Z' of the free rows Z, and its factors M + shift I = L D L'.
// M lies above the diagonal of V::factor and L below it. Owned rows count as rows of the identity.
template <class Lane>
class ReducedMetric {
 public:
  GRADPROJ_INLINE ReducedMetric(const Slot<Lane>& slot, Mask<Lane> lanes, bool diagonal_basis)
      : slot_(slot),
        basis_(slot),
        entries_(slot.matrix(V::factor)),
        inverse_pivot_(slot.work(0)),
        scaled_row_(slot.work(1)),
        null_vector_(slot.work(2)),
        lanes_(lanes),
        diagonal_basis_(diagonal_basis) {}

  // times(t, product) sets product = C t.
  template <class Times>
  GRADPROJ_INLINE void form(Times times) const {
    const int n = basis_.n;
    const Vec<Lane> product = scaled_row_;
    const bool flat = slot_.problem.hessian_size == 0 && !any(slot_.flag(S::use_secant));
    for (int i = 0; i < n; ++i) {
      const Mask<Lane> free = lanes_ && basis_.is_free(i);
      if (!any(free) || flat) {
        fill(entries_[i].from(i), 0, n - i);
        continue;
      }
      times(basis_.t[i], product);
      for (int k = i; k < n; ++k) {
        const Mask<Lane> both = free && basis_.is_free(k);
        Lane entry = 0;
        if (diagonal_basis_) {
          entry = basis_.t[k][k] * product[k];
        } else if (any(both)) {
          entry = dot(basis_.t[k], product, n);
        }
        entries_[i][k] = keep(both, entry);
      }
    }
  }

  // Leaving out the constraints that hold with no force only relaxes the model. A variable that is
  // then in neither the objective nor any row cannot lower f, so it is given curvature, and is not
  // taken for a direction that has to be explored. Its row of the basis is still a unit vector.
  GRADPROJ_INLINE void stiffen_idle_variables(Mask<Lane> lanes) const {
    const int n = basis_.n;
    const Vec<Lane> uses = scaled_row_;
    for (int j = 0; j < n; ++j) uses[j] = slot_[V::in_objective][j];
    for (int i = 0; i < slot_.m(); ++i) {
      const Lane held =
          keep(slot_[V::side][n + i] != 0.0 || slot_[V::multiplier][n + i] != 0.0, Lane(1));
      for_each_in_row(slot_, i, [&](int j, Lane /*entry*/) { uses[j] += held; });
    }
    const Lane curvature = max(slot_[S::hessian_scale], slot_[S::gradient_size]);
    for (int j = 0; j < n; ++j) set_if(lanes && uses[j] == 0.0, entries_[j][j], curvature);
  }

  struct Breakdown {
    Mask<Lane> failed;
    Lane row;
    Lane pivot;
  };

  // Past a lane's first failed pivot, its rows count as the identity too.
  GRADPROJ_INLINE Breakdown factor(Lane shift, Lane noise) const {
    // Less than this share of its diagonal entry is left of a pivot that rounding has consumed.
    constexpr double kLostPivot = 64 * kEpsilon;
    Breakdown breakdown{no_lanes<Lane>(), 0, 0};
    for (int i = 0; i < basis_.n; ++i) {
      const Mask<Lane> live = lanes_ && basis_.is_free(i) && !breakdown.failed;
      const Vec<Lane> row = entries_[i];
      if (!any(live)) {
        fill(row, 0, i);
        inverse_pivot_[i] = 1;
        continue;
      }
      const Lane diagonal = row[i] + shift;
      Lane pivot = diagonal;
      for (int k = 0; k < i; ++k) {
        const Lane scaled = keep(live, entries_[k][i] - dot(scaled_row_, entries_[k], k));
        scaled_row_[k] = scaled;
        row[k] = scaled * inverse_pivot_[k];
        pivot = neg_mul_add(scaled, row[k], pivot);
      }
      const Mask<Lane> fails = live && !(pivot > kLostPivot * abs(diagonal) + noise);
      set_if(fails, breakdown.row, Lane(i));
      set_if(fails, breakdown.pivot, pivot);
      breakdown.failed = breakdown.failed || fails;
      inverse_pivot_[i] = 1.0 / select(live && !fails, pivot, Lane(1));
    }
    return breakdown;
  }

  // Solves L'u = e_row. Then u'(M + shift I)u is the failed pivot, and its Rayleigh quotient, which
  // is returned, bounds the smallest eigenvalue from above (More and Sorensen 1983).
  GRADPROJ_INLINE Lane failed_curvature(const Breakdown& breakdown) const {
    const int n = basis_.n;
    const Vec<Lane> u = null_vector_;
    for (int i = 0; i < n; ++i) u[i] = keep(breakdown.failed && breakdown.row == Lane(i), Lane(1));
    for (int i = n - 1; i > 0; --i) subtract_multiple(u, u[i], entries_[i], i);
    return breakdown.pivot / dot(u, u, n);
  }

  // The u of failed_curvature() in the model's variables.
  GRADPROJ_INLINE void store_failed_direction(Mask<Lane> lanes, Vec<Lane> direction) const {
    fill_if(lanes, direction, 0, basis_.n);
    for (int i = 0; i < basis_.n; ++i) {
      subtract_multiple_if(lanes, direction, -null_vector_[i], basis_.t[i], basis_.n);
    }
  }

  // Z <- D^(-1/2) L^(-1) Z, which is Gram-Schmidt on the free rows in the inner product of B.
  GRADPROJ_INLINE void orthonormalize_free_rows(Mask<Lane> lanes) const {
    const int n = basis_.n;
    for (int i = 1; i < n; ++i) {
      for (int k = 0; k < i; ++k) {
        const Lane multiple = keep(lanes, entries_[i][k]);
        if (!any(multiple != 0.0)) continue;
        subtract_multiple(basis_.t[i], multiple, basis_.t[k], diagonal_basis_ ? k + 1 : n);
      }
    }
    for (int i = 0; i < n; ++i) {
      if (!any(lanes && basis_.is_free(i))) continue;
      multiply_by(basis_.t[i], select(lanes, sqrt(inverse_pivot_[i]), Lane(1)), n);
    }
  }

 private:
  const Slot<Lane>& slot_;
  Basis<Lane> basis_;
  Matrix<Lane> entries_;
  Vec<Lane> inverse_pivot_;
  Vec<Lane> scaled_row_;
  Vec<Lane> null_vector_;
  Mask<Lane> lanes_;
  bool diagonal_basis_;
};

}  // namespace gradproj::kernels
