// The face on which a feasible point lies, in the Euclidean metric: the free rows of the basis are
// orthonormal, so P = sum t t' over them, and the owned rows are those of (A A')^-1 A.
#pragma once

#include "kernels/stages/certify.hpp"
#include "kernels/stages/project.hpp"

namespace gradproj::kernels {

// The slack at which constraint k counts as active. A step lands on a bound exactly.
template <class Lane>
GRADPROJ_INLINE Lane active_slack(const Slot<Lane>& slot, int k) {
  return k < slot.n() ? Lane(0) : 1e-10 * slot[V::norm][k] + 1e-13 * abs(slot[V::value][k]);
}

// Makes the active constraints the working set, and builds its basis.
template <class Lane>
GRADPROJ_STAGE void hold_active_constraints(const Slot<Lane>& slot, Mask<Lane> lanes) {
  for (int k = 0; k < slot.n() + slot.m(); ++k) {
    const Lane below = slot[V::value][k] - slot[V::lower][k];
    const Lane above = slot[V::upper][k] - slot[V::value][k];
    const Lane nearer = select(below <= above, Lane(1), Lane(-1));
    set_if(lanes, slot[V::side][k], keep(min(below, above) <= active_slack(slot, k), nearer));
  }
  eliminate_working_set(slot, lanes);
}

// Makes the working set that of the steepest feasible direction, the projection of -g on the
// tangent cone. That is a non-negative least-squares problem, which cannot cycle.
template <class Lane>
GRADPROJ_STAGE void hold_steepest_face(const Slot<Lane>& slot, Mask<Lane> lanes) {
  for (int k = 0; k < slot.n() + slot.m(); ++k) {
    const Lane value = slot[V::value][k];
    const Lane near = active_slack(slot, k);
    const Mask<Lane> equality = slot[V::lower][k] == slot[V::upper][k];
    slot[V::room_below][k] = keep(value - slot[V::lower][k] > near && !equality, Lane(-kInfinity));
    slot[V::room_above][k] = keep(slot[V::upper][k] - value > near && !equality, Lane(kInfinity));
  }
  project_plainly(slot, lanes, 1.0 / max(slot[S::gradient_size], Lane(kTiny)));
}

// direction = -P vector. Returns |P vector|^2.
template <class Lane>
GRADPROJ_STAGE Lane project_against(const Slot<Lane>& slot, Mask<Lane> lanes, Vec<Lane> vector) {
  const Basis<Lane> basis(slot);
  const Vec<Lane> d = slot[V::direction];
  Lane length = 0;
  fill_if(lanes, d, 0, basis.n);
  for (int i = 0; i < basis.n; ++i) {
    const Mask<Lane> free = lanes && basis.is_free(i);
    if (!any(free)) continue;
    const Lane component = keep(free, dot(basis.t[i], vector, basis.n));
    subtract_multiple_if(free, d, component, basis.t[i], basis.n);
    length = mul_add(component, component, length);
  }
  // A held bound stays exactly where it is.
  for (int j = 0; j < basis.n; ++j) set_if(lanes && slot[V::side][j] != 0.0, d[j], Lane(0));
  return length;
}

template <class Lane>
GRADPROJ_INLINE Lane normal_dot(const Slot<Lane>& slot, int k, Vec<Lane> vector) {
  return k < slot.n() ? vector[k] : row_dot(slot, k - slot.n(), vector);
}

// The longest step along V::direction that the constraints outside the working set allow, to first
// order, and the one that ends it. It is 0 if that one is already active, unless `exact`.
template <class Lane>
GRADPROJ_STAGE void ratio_test(const Slot<Lane>& slot, Mask<Lane> lanes, bool exact = false) {
  const Lane noise = 1e-12 * scaled_size(slot, slot[V::direction]);
  Lane longest = kInfinity;
  Lane blocker = -1;
  Lane blocker_side = 0;
  for (int k = 0; k < slot.n() + slot.m(); ++k) {
    const Mask<Lane> open = lanes && slot[V::side][k] == 0.0;
    if (!any(open)) continue;
    const Lane rate = normal_dot(slot, k, slot[V::direction]);
    const Lane value = slot[V::value][k];
    const Lane slack = select(rate < 0.0, value - slot[V::lower][k], slot[V::upper][k] - value);
    const Lane step = keep(slack > (exact ? Lane(0) : active_slack(slot, k)), slack / abs(rate));
    const Mask<Lane> sooner =
        open && abs(rate) > select(step > 0.0, 1e-2 * noise, noise) * slot[V::norm][k] &&
        step < longest;
    set_if(sooner, longest, step);
    set_if(sooner, blocker, Lane(k));
    set_if(sooner, blocker_side, select(rate < 0.0, Lane(1), Lane(-1)));
  }
  // Rounded up, so that the step does not stop a last bit short of a bound.
  slot.set(lanes, S::longest, longest * (1 + 4 * kEpsilon));
  slot.set(lanes, S::blocker, blocker);
  slot.set(lanes, S::blocker_side, blocker_side);
}

template <class Lane>
struct BasisChange {
  Mask<Lane> lanes;
  Lane row;
};

// Rosen's add recurrence, P <- P - p p' / p'p with p = P a, for S::blocker unless it is dependent.
template <class Lane>
GRADPROJ_STAGE BasisChange<Lane> hold_blocker(const Slot<Lane>& slot, Mask<Lane> lanes) {
  const Basis<Lane> basis(slot);
  const Lane blocker = slot[S::blocker];
  Lane norm = 0;
  for_each_distinct(blocker, lanes, [&](int k, Mask<Lane> same) {
    express_normal(slot, basis, same, k);
    set_if(same, norm, slot[V::norm][k]);
  });
  const FreePart<Lane> part = project_on_face(basis, lanes);
  const Mask<Lane> add = lanes && part.square > square(1e-13 * norm) + kTiny;
  copy_pivot_row(basis, add, part.pivot);
  exchange(basis, add, no_lanes<Lane>(), part.pivot, blocker, part, Lane(1));
  for_each_distinct(blocker, add, [&](int k, Mask<Lane> same) {
    set_if(same, slot[V::side][k], slot[S::blocker_side]);
  });
  return {add, part.pivot};
}

// The drop recurrence. Leaves the new free row in the basis's y.
template <class Lane>
GRADPROJ_STAGE void release_row(const Slot<Lane>& slot, Mask<Lane> lanes, Lane row) {
  const Basis<Lane> basis(slot);
  copy_pivot_row(basis, lanes, row);
  const Lane length = dot(basis.y, basis.y, basis.n);
  for (int i = 0; i < basis.n; ++i) {
    basis.beta[i] = dot(basis.t[i], basis.y, basis.n) / length;
    for_each_distinct(basis.owner[i], lanes && row == Lane(i),
                      [&](int k, Mask<Lane> same) { set_if(same, slot[V::side][k], Lane(0)); });
  }
  exchange(basis, no_lanes<Lane>(), lanes, row, row, FreePart<Lane>{1, 0, 0}, length);
  copy_pivot_row(basis, lanes, row);
}

// The KKT check and the other ways to end, for a feasible-point method whose basis is up to date.
// Returns the lanes that go on.
template <class Lane>
GRADPROJ_STAGE Mask<Lane> judge_feasible_point(const Slot<Lane>& slot, Mask<Lane> lanes) {
  // A linear rate takes many steps to halve the error, and each may change f by less than a bit.
  constexpr double kIdleSteps = 60;
  if (slot.m() > 0) measure_with_basis_multipliers(slot, lanes);
  track_progress(slot, lanes);
  const Mask<Lane> no_better =
      slot[S::idle] >= kIdleSteps || (slot[S::idle] >= 3.0 && slot[S::step_length] == 0.0);
  const Mask<Lane> close = is_feasible(slot) && is_polished(slot) &&
                           slot[S::unit_stationarity] <= slot[S::claimed_error] &&
                           !slot.is(StepKind::resumed);
  const Mask<Lane> diverged = has_diverged(slot);
  const Mask<Lane> spent = slot[S::iterations] >= slot.problem.max_iterations;
  claim_optimum(slot, lanes && close, Status::optimal);
  claim_optimum(slot, lanes && spent, Status::iteration_limit);
  claim_optimum(slot, lanes && no_better, Status::stalled);
  slot.stop(lanes && diverged, Status::stalled);
  if (any(lanes && diverged))
    slot.stop(lanes && diverged && is_feasible_for_its_size(slot), Status::unbounded);
  return lanes && slot.in(Phase::arrived);
}

}  // namespace gradproj::kernels
