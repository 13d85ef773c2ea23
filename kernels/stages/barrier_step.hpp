// The way to the right face, for a model that has very many.
//
// Far from a solution, most of the work of a projection goes into a working set that the next step
// throws away, and a pack pays for its slowest lane. So such a model first takes primal-dual
// barrier steps (Fiacco and McCormick 1968; Vanderbei and Shanno 1999). They are the steps of
// stages/spring_step.hpp with a soft spring of stiffness force / slack on every side:
//
//   (H + shift + sum (z / s) a a') d = -g + sum (mu / s - (z / s) (distance - s)) a.
//
// Each costs one factorisation in every lane. There is no line search and no verdict: the steps
// only guess a point and a working set, which stages/landing.hpp may hand to the usual ones.
#pragma once

#include "kernels/stages/barrier.hpp"
#include "kernels/stages/check.hpp"

namespace gradproj::kernels {

template <class Lane>
class BarrierIteration {
 public:
  GRADPROJ_INLINE explicit BarrierIteration(const Slot<Lane>& slot)
      : slot_(slot),
        n_(slot.n()),
        m_(slot.m()),
        d_(slot.work(1)),
        stiffness_(slot[V::stiffness]),
        repulsion_(slot[V::room_below]),
        drift_(slot[V::room_above]),
        change_(slot[V::row_work]) {}

  // Takes the last step in the slacks and forces, and chooses mu. Returns the lanes that go on.
  GRADPROJ_INLINE Mask<Lane> arrive(Mask<Lane> lanes) {
    const Lane alpha = slot_[S::step_length];
    const Lane beta = slot_[S::force_step_length];
    Lane gap = 0;
    for (int k = 0; k < n_ + m_; ++k) {
      Lane stiffness = 0;
      Lane repulsion = 0;
      Lane drift = 0;
      for_each_side(slot_, lanes, k, [&](const Side& side) {
        const Lane slack =
            max(mul_add(alpha * side.slack_growth, side.slack, side.slack), side.distance);
        const Lane force = mul_add(beta * side.force_growth, side.force, side.force);
        set_if(side.present, side.slack, slack);
        set_if(side.present, side.force, force);
        const Lane inverse = keep(side.present, 1.0 / slack);
        const Lane weight = keep(side.present, force * inverse);
        gap += keep(side.present, slack * force);
        stiffness += weight;
        repulsion += side.oriented(inverse);
        drift += keep(side.present, side.oriented(weight * (slack - side.distance)));
      });
      stiffness_[k] = stiffness;
      repulsion_[k] = repulsion;
      drift_[k] = drift;
    }
    gap = gap / slot_[S::barrier_sides];

    const Lane goal = kLastGap * measure_gradient(lanes);
    // A step that the boundary cut short asks for more centring.
    mu_ = max(gap * max(square(1.0 - min(alpha, beta)), Lane(0.1)), 0.3 * goal);
    slot_.set(lanes, S::cuts, keep(alpha < 0.01, slot_[S::cuts] + 1.0));
    return lanes && gap > goal && slot_[S::iterations] < kMostBarrierSteps &&
           slot_[S::cuts] < kJammed;
  }

  // Returns the lanes in which it is finite.
  GRADPROJ_INLINE Mask<Lane> find_direction(Mask<Lane> lanes) const {
    const SparseMatrices<Lane> matrices(slot_);
    const PenalizedFace face(slot_, matrices);
    const auto pull = [&](int k) { return mul_add(mu_, repulsion_[k], drift_[k]); };
    for (int j = 0; j < n_; ++j) d_[j] = pull(j) - slot_[V::gradient][j];
    for (int i = 0; i < m_; ++i) matrices.add_row(i, pull(n_ + i), d_);

    slot_.set(lanes, S::shift, 0.5 * slot_[S::shift]);
    matrices.list_free_variables(lanes);
    face.form(lanes, stiffness_.from(n_));
    solve_at_size<(kLaneWidth<Lane> > 1 ? kLargestFixedSize : 0)>(lanes, matrices.listed() == n_);
    matrices.rows_times(lanes, d_, change_);
    return lanes && is_finite(scaled_square(slot_, d_));
  }

  // Goes as far as leaves every slack and force a tenth of itself, and two units at most.
  // One unit would put a large variable just on 0, where its scale is lost.
  GRADPROJ_INLINE void step(Mask<Lane> lanes) const {
    const Vec<Lane> y = slot_[V::last_multiplier];
    const Vec<Lane> dy = slot_[V::step_multiplier];
    Lane slack_fall = 0;
    Lane force_fall = 0;
    for (int k = 0; k < n_ + m_; ++k) {
      const Lane move = k < n_ ? d_[k] : change_[k - n_];
      Lane force_change = 0;
      for_each_side(slot_, lanes, k, [&](const Side& side) {
        const Lane inverse = 1.0 / (side.slack * side.force);
        const Lane slack_growth =
            keep(side.present,
                 (side.oriented(move) + side.distance - side.slack) * side.force * inverse);
        const Lane force_growth = keep(side.present, mul_add(mu_, inverse, -1.0 - slack_growth));
        set_if(side.present, side.slack_growth, slack_growth);
        set_if(side.present, side.force_growth, force_growth);
        slack_fall = min(slack_fall, slack_growth);
        force_fall = min(force_fall, force_growth);
        force_change += keep(side.present, side.oriented(side.force * force_growth));
      });
      if (k >= n_) change_[k - n_] = force_change;
    }
    const Lane size = scaled_size(slot_, d_);
    const Lane alpha = 1.0 / max(max(slack_fall * (-1 / 0.9), 0.5 * size), Lane(1));
    const Lane beta = 1.0 / max(force_fall * (-1 / 0.9), Lane(1));
    for (int k = n_; k < n_ + m_; ++k) {
      set_if(lanes, y[k], mul_add(beta, change_[k - n_], slot_[V::multiplier][k]));
      set_if(lanes, dy[k], y[k]);
    }
    copy_if(lanes, slot_[V::direction], d_, n_);
    slot_.set(lanes, S::force_step_length, beta);
    slot_.set(lanes, S::step_size, size);
    place_trial(slot_, lanes, alpha);
  }

 private:
  using Side = BarrierSide<Lane>;

  // The mean of slack * force at which the working set shows, as a share of the objective's unit.
  static constexpr double kLastGap = 1e-5;
  // This many very short steps in a row are a sign of bad scales, or of rows that cannot be met.
  static constexpr double kJammed = 5;

  template <int kN>
  GRADPROJ_INLINE void solve_at_size(Mask<Lane> lanes, bool all_listed) const {
    if constexpr (kN < kFewestGuessedVariables) {
      solve_face<SparseMatrices<Lane>>(slot_, lanes, d_, mu_);
    } else if (n_ == kN && all_listed) {
      solve_face<WholeFaceMatrices<Lane, kN>>(slot_, lanes, d_, mu_);
    } else {
      solve_at_size<kN - 1>(lanes, all_listed);
    }
  }

  // Where the metric is not convex, this step makes do with changed pivots, and the next ones get a
  // shift.
  template <class Matrices>
  GRADPROJ_STAGE static void solve_face(const Slot<Lane>& slot, Mask<Lane> lanes, Vec<Lane> d,
                                        Lane mu) {
    const Matrices matrices(slot);
    const PenalizedFace face(slot, matrices);
    face.add_to_diagonal(slot[V::stiffness]);
    const FailedPivot<Lane> breakdown = face.factor_convexified(lanes, 50.0 * mu);
    if (any(breakdown.failed)) {
      const Lane needed = slot[S::shift] - min(face.failed_curvature(breakdown), Lane(0));
      slot.set(breakdown.failed, S::shift, 4.0 * needed);
    }
    face.solve(d);
  }

  // Returns the unit of the objective. The other scales stand until a variable has outgrown its
  // own.
  GRADPROJ_INLINE Lane measure_gradient(Mask<Lane> lanes) const {
    Lane size = 0;
    Mask<Lane> outgrown = no_lanes<Lane>();
    for (int j = 0; j < n_; ++j) {
      const Lane scale = slot_[V::scale][j];
      const Lane now = natural_scale(slot_, j);
      const Mask<Lane> free = slot_[V::side][j] == 0.0;
      outgrown = outgrown || (free && (now > 2.0 * scale || 4.0 * now < scale));
      size = max(size, keep(free, abs(slot_[V::gradient][j]) * scale));
    }
    if (any(lanes && outgrown)) rescale(slot_, lanes && outgrown);
    return barrier_unit(slot_, size);
  }

  // The rows' units follow their norms, just as they do in a run that is traced.
  GRADPROJ_STAGE static void rescale(const Slot<Lane>& slot, Mask<Lane> lanes) {
    measure_scales(slot, lanes, true);
    measure_violation(slot, lanes);
  }

  const Slot<Lane>& slot_;
  int n_;
  int m_;
  Vec<Lane> d_;
  // Of each constraint, summed over its sides: z / s, 1 / s and (z / s) (s - distance).
  Vec<Lane> stiffness_;
  Vec<Lane> repulsion_;
  Vec<Lane> drift_;
  Vec<Lane> change_;  // of each row
  Lane mu_ = 0;
};

struct BarrierStep {
  static constexpr Phase kPhase = Phase::accepted;
  GRADPROJ_INLINE static bool serves(const Problem& problem) {
    return problem.guess == Guess::barrier;
  }

  template <class Lane>
  GRADPROJ_STAGE static void run(const Slot<Lane>& slot, Mask<Lane> accepted) {
    const Mask<Lane> active = accepted && slot.is(StepKind::interior);
    if (!any(active)) return;
    BarrierIteration<Lane> iteration(slot);
    Mask<Lane> going = iteration.arrive(active);
    if (any(going)) going = iteration.find_direction(going);
    if (any(going)) {
      copy_if(going, slot[V::point], slot[V::value], slot.n());
      slot.set(going, S::objective, slot[S::trial_objective]);
      slot.set(going && slot[S::step_length] > 0.0, S::iterations, slot[S::iterations] + 1.0);
      if (slot.problem.traced) {
        measure_violation(slot, going);
        measure_stationarity(slot, going, true);
      }
      iteration.step(going);
    }
    const Mask<Lane> done = active && !going;
    slot.set(done, S::rounds_waited, 0);
    slot.move_to(done, Phase::centered);
  }
};

}  // namespace gradproj::kernels
