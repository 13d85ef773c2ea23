// Builds the basis for the instance's last working set.
//
// The normals are eliminated first, in the plain metric. Only the face that is left is then made
// B-orthonormal. So the Hessian need be convex only there, as it is at a strict minimum, and
// Newton's rate survives; along the normals it may curve any way.
#pragma once

#include "kernels/stages/evaluate.hpp"
#include "kernels/stages/reduced_metric.hpp"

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
  reduced.form([&](Vec<Lane> t, Vec<Lane> product) { curvature_times(slot, lanes, t, product); });
  const Mask<Lane> confirming = lanes && slot.flag(S::confirming) && slot.in(Phase::planning);
  if (slot.problem.partial_objective && any(confirming)) reduced.stiffen_idle_variables(confirming);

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

// The sum of t' |diag C| t over the free rows. They have t'Ct = 1, so this is a condition number of
// the face that does not depend on the units.
template <class Lane>
GRADPROJ_INLINE Lane face_condition(const Slot<Lane>& slot) {
  const Basis<Lane> basis(slot);
  Lane total = 0;
  for (int j = 0; j < basis.n; ++j) {
    const Lane weight = abs(hessian_diagonal(slot, j));
    for (int i = 0; i < basis.n; ++i)
      total += keep(basis.is_free(i), weight * square(basis.t[i][j]));
  }
  return total;
}

// Nearly parallel columns of a fit, such as 1 and the Unix time, leave a curvature that is lost in
// the rounding of the Hessian's entries. The model's own products still have it. So such a face is
// orthonormalised once more with those, and without the shift that the rounding asked for. That is
// the shifted Cholesky QR of Fukaya and others (2020).
template <class Lane>
GRADPROJ_RARE void refine_face(const Slot<Lane>& slot, Mask<Lane> lanes) {
  constexpr double kIllConditioned = 1e10;
  // Past this the columns are parallel to within their own rounding.
  constexpr double kSingular = 1e27;
  const Lane condition = face_condition(slot);
  const Mask<Lane> slight_shift =
      slot.flag(S::shift) && kIllConditioned * slot[S::shift] < slot[S::hessian_scale];
  lanes = lanes && (condition > kIllConditioned || slight_shift);
  if (!any(lanes)) return;
  const int n = slot.n();
  const Lane damping = keep(!slot.flag(S::confirming), slot[S::damping]);
  const ReducedMetric<Lane> reduced(slot, lanes, /*diagonal_basis=*/false);
  reduced.form([&](Vec<Lane> t, Vec<Lane> product) {
    for (int j = 0; j < n; ++j) slot[V::question][j] = t[j];
    ask_model(slot, Segment::product);
    for (int j = 0; j < n; ++j)
      product[j] = mul_add(damping * square(slot[V::inverse_scale][j]), t[j], slot[V::answer][j]);
  });
  const Mask<Lane> convex = lanes && !reduced.factor(0, condition / kSingular).failed;
  reduced.orthonormalize_free_rows(convex);
  slot.set(convex, S::shift, damping);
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

// Builds the basis in `lanes`, with at least the shift that is set.
template <class Lane>
GRADPROJ_STAGE void build_basis(const Slot<Lane>& slot, Mask<Lane> lanes) {
  const Basis<Lane> basis(slot);
  const bool diagonal = eliminate_working_set(slot, lanes).diagonal;
  Mask<Lane> has_face = no_lanes<Lane>();
  for (int i = 0; i < basis.n; ++i) has_face = has_face || basis.is_free(i);
  has_face = has_face && lanes;

  Lane spread = 0;
  if (any(has_face)) {
    orthonormalize_face(slot, has_face, diagonal);
    const Mask<Lane> exact =
        has_face && !slot.restoring() && !slot.flag(S::use_secant) && !slot.flag(S::inconsistent);
    if (any(exact) && has_segment(slot.problem, Segment::product)) refine_face(slot, exact);
    if (slot.problem.hessian_size > 0 || any(slot.flag(S::use_secant)))
      orthogonalize_owned_rows(slot, has_face);
    for (int i = 0; i < basis.n; ++i) {
      if (!any(has_face && basis.is_free(i))) continue;
      spread += keep(basis.is_free(i), scaled_square(slot, basis.t[i]));
    }
  }
  slot.set(lanes, S::spread, spread);
}

struct GramSchmidt {
  static constexpr Phase kPhase = Phase::planning;

  template <class Lane>
  GRADPROJ_STAGE static void run(const Slot<Lane>& slot, Mask<Lane> active) {
    slot.set(active, S::pivoted, 0);
    slot.set(active, S::shift, keep(!slot.flag(S::confirming), slot[S::damping]));
    slot.set(active, S::inconsistent, 0);
    build_basis(slot, active);

    slot.set_flag(active, S::modified, slot[S::shift] > 0.0);
    const Lane slope = select(slot.restoring(), Lane(1e-6), slot[S::gradient_size]);
    slot.set(active, S::flat_metric, max(slope / flat_reach(slot), negligible_curvature(slot)));
    fill(slot[V::stiffness], 0, slot.n() + slot.m());
  }
};

}  // namespace gradproj::kernels
