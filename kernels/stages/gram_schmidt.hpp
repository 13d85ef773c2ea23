// Builds the basis for the instance's last working set.
//
// The normals are eliminated first, in the plain metric. Only the face that is left is then made
// B-orthonormal. So the Hessian need be convex only there, as it is at a strict minimum, and
// Newton's rate survives; along the normals it may curve any way.
#pragma once

#include "kernels/stages/basis.hpp"
#include "kernels/stages/metric.hpp"

namespace gradproj::kernels {

// A unit normal whose part in the face is shorter than this depends on the working set.
inline constexpr double kDependentNormal = 1e-9;

template <class Lane>
struct Elimination {
  bool diagonal;  // whether the basis still is, in every lane
  Lane gram;      // det(A A') of the working set as it was given
};

// Gives a row to each constraint of the working set, and takes the dependent ones out of it.
template <class Lane>
GRADPROJ_STAGE Elimination<Lane> eliminate_working_set(const Slot<Lane>& slot, Mask<Lane> lanes) {
  const Basis<Lane> basis(slot);
  const int n = basis.n;
  const Vec<Lane> side = slot[V::side];
  fill_if(lanes, basis.t.entries, 0, n * n);
  for (int j = 0; j < n; ++j) {
    const Mask<Lane> held = side[j] != 0.0;
    set_if(lanes, basis.t[j][j], select(held, Lane(1), slot[V::scale][j]));
    set_if(lanes, basis.owner[j], select(held, Lane(j), Lane(-1)));
  }

  Elimination<Lane> outcome{true, 1};
  for (int k = n; k < n + slot.m(); ++k) {
    const Mask<Lane> held = lanes && side[k] != 0.0;
    if (!any(held)) continue;
    express_normal(slot, basis, held, k);
    const FreePart<Lane> part = project_on_face(basis, held);
    const Mask<Lane> add =
        held && part.square > square(kDependentNormal * slot[V::norm][k]) + kTiny;
    set_if(held && !add, side[k], Lane(0));
    copy_pivot_row(basis, add, part.pivot);
    exchange(basis, add, no_lanes<Lane>(), part.pivot, Lane(k), part, Lane(1));
    outcome.diagonal = false;
    set_if(held, outcome.gram, keep(add, outcome.gram * part.square));
  }
  return outcome;
}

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

  GRADPROJ_INLINE void form() const {
    const int n = basis_.n;
    const Vec<Lane> product = scaled_row_;
    for (int i = 0; i < n; ++i) {
      const Mask<Lane> free = lanes_ && basis_.is_free(i);
      if (!any(free)) {
        fill(entries_[i].from(i), 0, n - i);
        continue;
      }
      curvature_times(slot_, lanes_, basis_.t[i], product);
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
      const Lane factor = sqrt(inverse_pivot_[i]);
      const Vec<Lane> row = basis_.t[i];
      for (int j = 0; j < n; ++j) row[j] *= factor;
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

// Curvature below this is taken for rounding error.
template <class Lane>
GRADPROJ_INLINE Lane negligible_curvature(const Slot<Lane>& slot) {
  const Lane size = select(slot.restoring(), Lane(1), slot[S::gradient_size]);
  const Lane level = 1e-15 * slot[S::hessian_scale] + 1e-12 * size;
  return select(level > kTiny, level, Lane(1e-12));
}

// How far, in units of the variables, a step should go along a direction with no curvature. The
// model of a quadratic program is exact, so only a constraint need stop it.
template <class Lane>
GRADPROJ_INLINE Lane flat_reach(const Slot<Lane>& slot) {
  return slot.problem.quadratic ? 1e4 * slot[S::radius] : slot[S::radius];
}

// The least shift tried once the Hessian has failed: |Z g| / reach. It vanishes at a solution, so a
// singular Hessian does not slow the end of the solve (Yamashita and Fukushima 2001).
template <class Lane>
GRADPROJ_INLINE Lane least_shift(const Slot<Lane>& slot, const Basis<Lane>& basis) {
  Lane largest = 0;
  for (int i = 0; i < basis.n; ++i) {
    largest =
        max(largest, keep(basis.is_free(i), abs(dot(basis.t[i], slot[V::gradient], basis.n))));
  }
  const Lane slope = select(slot.restoring(), Lane(1e-6), largest);
  return max(slope / flat_reach(slot), negligible_curvature(slot));
}

// Makes the face B-orthonormal, with the least shift, to a factor of about 2, that makes B convex
// on it. Leaves the last direction of negative curvature in V::escape for lanes that are
// confirming.
template <class Lane>
GRADPROJ_STAGE void orthonormalize_face(const Slot<Lane>& slot, Mask<Lane> lanes,
                                        bool diagonal_basis) {
  constexpr int kMaxShifts = 60;
  const ReducedMetric<Lane> reduced(slot, lanes, diagonal_basis);
  reduced.form();

  // Rows that mix the variables also mix the rounding errors of their curvatures.
  Mask<Lane> mixed = no_lanes<Lane>();
  for (int i = 0; i < slot.n(); ++i) mixed = mixed || slot[V::owner][i] >= Lane(slot.n());
  const Lane noise = keep(mixed, kEpsilon * slot[S::hessian_scale]) + kTiny;

  Lane shift = slot[S::shift];
  auto breakdown = reduced.factor(shift, noise);
  if (any(breakdown.failed)) {
    const Lane least = least_shift(slot, Basis<Lane>(slot));
    for (int tries = 0; tries < kMaxShifts && any(breakdown.failed); ++tries) {
      const Lane curvature = reduced.failed_curvature(breakdown);
      const Mask<Lane> escaping = breakdown.failed && slot.flag(S::confirming);
      if (any(escaping)) reduced.store_failed_direction(escaping, slot[V::escape]);
      const Lane needed = shift - keep(curvature < 0.0, curvature);
      set_if(breakdown.failed, shift, max((tries < 4 ? 2.0 : 8.0) * needed, least));
      breakdown = reduced.factor(shift, noise);
    }
    slot.set(breakdown.failed, S::inconsistent, 1);
  }
  slot.set(lanes, S::shift, shift);
  reduced.orthonormalize_free_rows(lanes && !breakdown.failed);
}

// Gram-Schmidt of the owned rows against the free ones. The shift plays no part, since they are
// already orthogonal in the plain metric.
template <class Lane>
GRADPROJ_STAGE void orthogonalize_owned_rows(const Slot<Lane>& slot, Mask<Lane> lanes) {
  const Basis<Lane> basis(slot);
  const int n = basis.n;
  const Vec<Lane> product = basis.z;
  for (int o = 0; o < n; ++o) {
    const Mask<Lane> owned = lanes && !basis.is_free(o);
    if (!any(owned)) continue;
    curvature_times(slot, lanes, basis.t[o], product);
    for (int i = 0; i < n; ++i) {
      const Mask<Lane> pair = owned && basis.is_free(i);
      if (!any(pair)) continue;
      subtract_multiple(basis.t[o], keep(pair, dot(basis.t[i], product, n)), basis.t[i], n);
    }
  }
}

struct GramSchmidt {
  static constexpr Phase kPhase = Phase::planning;

  template <class Lane>
  GRADPROJ_STAGE static void run(const Slot<Lane>& slot, Mask<Lane> active) {
    const Basis<Lane> basis(slot);
    const bool diagonal = eliminate_working_set(slot, active).diagonal;
    slot.set(active, S::shift, keep(!slot.flag(S::confirming), slot[S::damping]));
    slot.set(active, S::inconsistent, 0);

    Mask<Lane> has_face = no_lanes<Lane>();
    for (int i = 0; i < basis.n; ++i) has_face = has_face || basis.is_free(i);
    has_face = has_face && active;
    Lane spread = 0;
    if (any(has_face)) {
      orthonormalize_face(slot, has_face, diagonal);
      orthogonalize_owned_rows(slot, has_face);
      const Vec<Lane> weight = slot.work(0);
      for (int j = 0; j < basis.n; ++j) weight[j] = 1.0 / slot[V::scale][j];
      for (int i = 0; i < basis.n; ++i) {
        if (!any(has_face && basis.is_free(i))) continue;
        Lane sum = 0;
        for (int j = 0; j < basis.n; ++j) sum += square(basis.t[i][j] * weight[j]);
        spread += keep(basis.is_free(i), sum);
      }
    }
    slot.set(active, S::spread, spread);
    slot.set_flag(active, S::modified, slot[S::shift] > 0.0);
    const Lane slope = select(slot.restoring(), Lane(1e-6), slot[S::gradient_size]);
    slot.set(active, S::flat_metric, max(slope / flat_reach(slot), negligible_curvature(slot)));
    fill(slot[V::stiffness], 0, basis.n + slot.m());
  }
};

}  // namespace gradproj::kernels
