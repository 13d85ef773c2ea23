#pragma once

#include "kernels/linalg/failed_pivot.hpp"
#include "kernels/qp/active_set/null_space_basis.hpp"
#include "kernels/qp/subproblem.hpp"

namespace gradproj::kernels {

// The reduced Hessian M = Z'CZ on the free rows of a basis, and its factors M + shift I = L D L'.
// M lies above the diagonal and L below it. Owned rows count as rows of the identity.
template <class Lane>
class ReducedHessian {
 public:
  GRADPROJ_INLINE ReducedHessian(const Point<Lane>& at, NullSpaceBasis<Lane>& basis,
                                 Mask<Lane> lanes, bool diagonal_basis)
      : at_(at),
        basis_(basis),
        n_(basis.n()),
        scratch_(at.workspace),
        entries_{scratch_.array(n_ * n_), n_},
        inverse_pivot_(scratch_.vector()),
        temporary_(scratch_.vector()),
        null_vector_(scratch_.vector()),
        lanes_(lanes),
        diagonal_basis_(diagonal_basis) {}

  // times(t, product) sets product = C t. It is not called if C is known to be `zero`.
  template <class Times>
  GRADPROJ_INLINE void form(bool zero, Times times) const {
    const Vec<Lane> product = temporary_;
    for (int i = 0; i < n_; ++i) {
      const Mask<Lane> free = lanes_ && basis_.is_free(i);
      if (!any(free) || zero) {
        fill(entries_[i].from(i), 0, n_ - i);
        continue;
      }
      times(basis_.row(i), product);
      for (int k = i; k < n_; ++k) {
        const Mask<Lane> both = free && basis_.is_free(k);
        Lane entry = 0;
        if (diagonal_basis_) {
          entry = basis_.row(k)[k] * product[k];
        } else if (any(both)) {
          entry = dot(basis_.row(k), product, n_);
        }
        entries_[i][k] = keep(both, entry);
      }
    }
  }

  // Leaving out the weakly active constraints only relaxes the model. A variable that is then in
  // neither the objective nor any row cannot lower f, so it is given curvature, and is not taken
  // for a direction that has to be explored. Its row of the basis is still a unit vector.
  GRADPROJ_INLINE void convexify_unused_variables(Mask<Lane> lanes,
                                                  const Subproblem<Lane>& qp) const {
    const Vec<Lane> uses = temporary_;
    for (int j = 0; j < n_; ++j) uses[j] = at_.model.in_objective()[j];
    for (int i = 0; i < at_.m(); ++i) {
      const Lane held = keep(qp.holds(n_ + i) || at_.model.multiplier()[n_ + i] != 0.0, Lane(1));
      for_each_in_row(at_.model, i, [&](int j, Lane /*entry*/) { uses[j] += held; });
    }
    const Lane curvature = max(at_.scaling.curvature(), at_.scaling.gradient_size());
    for (int j = 0; j < n_; ++j) set_if(lanes && uses[j] == 0.0, entries_[j][j], curvature);
  }

  // Past a lane's first failed pivot, its rows count as the identity too.
  GRADPROJ_INLINE FailedPivot<Lane> factor(Lane shift, Lane noise) const {
    // Less than this share of its diagonal entry is left of a pivot that rounding has consumed.
    constexpr double kLostPivot = 64 * kEpsilon;
    const Vec<Lane> scaled_row = temporary_;
    FailedPivot<Lane> failure;
    for (int i = 0; i < n_; ++i) {
      const Mask<Lane> live = lanes_ && basis_.is_free(i) && !failure.failed;
      const Vec<Lane> row = entries_[i];
      if (!any(live)) {
        fill(row, 0, i);
        inverse_pivot_[i] = 1;
        continue;
      }
      const Lane diagonal = row[i] + shift;
      Lane pivot = diagonal;
      for (int k = 0; k < i; ++k) {
        const Lane scaled = keep(live, entries_[k][i] - dot(scaled_row, entries_[k], k));
        scaled_row[k] = scaled;
        row[k] = scaled * inverse_pivot_[k];
        pivot = neg_mul_add(scaled, row[k], pivot);
      }
      const Mask<Lane> fails = live && !(pivot > kLostPivot * abs(diagonal) + noise);
      failure.record(fails, i, pivot);
      inverse_pivot_[i] = 1.0 / select(live && !fails, pivot, Lane(1));
    }
    return failure;
  }

  // Solves L'u = e_place. Then u'(M + shift I)u is the failed pivot, and its Rayleigh quotient,
  // which is returned, bounds the smallest eigenvalue from above (More and Sorensen 1983).
  GRADPROJ_INLINE Lane failed_curvature(const FailedPivot<Lane>& failure) const {
    const Vec<Lane> u = null_vector_;
    for (int i = 0; i < n_; ++i) u[i] = keep(failure.failed && failure.place == Lane(i), Lane(1));
    for (int i = n_ - 1; i > 0; --i) subtract_multiple(u, u[i], entries_[i], i);
    return failure.pivot / dot(u, u, n_);
  }

  // The u of failed_curvature() in the model's variables.
  GRADPROJ_INLINE void store_failed_direction(Mask<Lane> lanes, Vec<Lane> direction) const {
    fill_if(lanes, direction, 0, n_);
    for (int i = 0; i < n_; ++i)
      subtract_multiple_if(lanes, direction, -null_vector_[i], basis_.row(i), n_);
  }

  // Z' <- D^(-1/2) L^(-1) Z', which is Gram-Schmidt on the free rows in the inner product of B.
  GRADPROJ_INLINE void orthonormalize_free_rows(Mask<Lane> lanes) {
    for (int i = 1; i < n_; ++i) {
      for (int k = 0; k < i; ++k) {
        const Lane multiple = keep(lanes, entries_[i][k]);
        if (any(multiple != 0.0))
          basis_.subtract_from_row(i, multiple, k, diagonal_basis_ ? k + 1 : n_);
      }
    }
    for (int i = 0; i < n_; ++i) {
      if (any(lanes && basis_.is_free(i)))
        basis_.scale_row(i, select(lanes, sqrt(inverse_pivot_[i]), Lane(1)));
    }
  }

 private:
  const Point<Lane>& at_;
  NullSpaceBasis<Lane>& basis_;
  int n_;
  Scratch<Lane> scratch_;
  Matrix<Lane> entries_;
  Vec<Lane> inverse_pivot_;
  Vec<Lane> temporary_;
  Vec<Lane> null_vector_;
  Mask<Lane> lanes_;
  bool diagonal_basis_;
};

}  // namespace gradproj::kernels
