#pragma once

#include "kernels/driver/solve_subproblem.hpp"
#include "kernels/methods/sqp/barrier.hpp"

namespace gradproj::kernels {

// One barrier step, from a trial point that has just been accepted.
template <class Lane>
class BarrierIteration {
 public:
  GRADPROJ_INLINE BarrierIteration(Barrier<Lane>& barrier, Core<Lane>& core,
                                   const Subproblem<Lane>& qp)
      : barrier_(barrier),
        core_(core),
        qp_(qp),
        n_(core.n()),
        m_(core.m()),
        scratch_(core.workspace),
        d_(scratch_.vector()),
        temporary_(scratch_.vector()),
        weight_(scratch_.array(n_ + m_)),
        inverse_slack_(scratch_.array(n_ + m_)),
        infeasibility_(scratch_.array(n_ + m_)),
        change_(scratch_.array(m_)) {}

  // Takes the last step in the slacks and multipliers, and chooses mu. Returns the lanes that go
  // on.
  GRADPROJ_INLINE Mask<Lane> update_slacks(Mask<Lane> lanes) {
    // The mean of slack * dual at which the working set shows, as a share of the objective's unit.
    constexpr double kLastGap = 1e-5;
    constexpr double kLeastMu = 0.3;        // of that goal, since nothing is gained below it
    constexpr double kLeastCentring = 0.1;  // mu over the gap, after a full step
    // So many steps in a row that are so short are a sign of bad scales, or of rows that cannot be
    // met.
    constexpr double kShortStep = 0.01;
    constexpr double kJammed = 5;
    const Lane alpha = core_.step.length();
    const Lane beta = barrier_.dual_step_length_();
    Lane gap = 0;
    for (int k = 0; k < n_ + m_; ++k) {
      Lane weights = 0;
      Lane inverses = 0;
      Lane infeasibility = 0;
      barrier_.for_each_side(core_.model, qp_, lanes, k, [&](const Side& side) {
        const Lane slack =
            max(mul_add(alpha * side.slack_growth, side.slack, side.slack), side.distance);
        const Lane dual = mul_add(beta * side.dual_growth, side.dual, side.dual);
        set_if(side.present, side.slack, slack);
        set_if(side.present, side.dual, dual);
        const Lane inverse = keep(side.present, 1.0 / slack);
        const Lane weight = keep(side.present, dual * inverse);
        gap += keep(side.present, slack * dual);
        weights += weight;
        inverses += side.oriented(inverse);
        infeasibility += keep(side.present, side.oriented(weight * (slack - side.distance)));
      });
      weight_[k] = weights;
      inverse_slack_[k] = inverses;
      infeasibility_[k] = infeasibility;
    }
    gap = gap / barrier_.side_count_();

    const Lane goal = kLastGap * measure_gradient(lanes);
    // A step that the boundary cut short asks for more centring.
    mu_ = max(gap * max(square(1.0 - min(alpha, beta)), Lane(kLeastCentring)), kLeastMu * goal);
    Cell<Lane>& short_steps = barrier_.short_steps_;
    short_steps.set(lanes, keep(alpha < kShortStep, short_steps() + 1.0));
    return lanes && gap > goal && core_.instance.iterations() < kMostBarrierSteps &&
           short_steps() < kJammed;
  }

  // Returns the lanes in which it is finite.
  GRADPROJ_INLINE Mask<Lane> find_direction(Mask<Lane> lanes) {
    const SparseMatrices<Lane> matrices(core_, qp_, barrier_.face_(), barrier_.places_(),
                                        temporary_);
    const auto multiplier = [&](int k) {
      return mul_add(mu_, inverse_slack_[k], infeasibility_[k]);
    };
    for (int j = 0; j < n_; ++j) d_[j] = multiplier(j) - core_.model.gradient()[j];
    for (int i = 0; i < m_; ++i) matrices.add_row(i, multiplier(n_ + i), d_);

    barrier_.shift_.set(lanes, 0.5 * barrier_.shift_());
    matrices.list_free_variables(lanes);
    AugmentedHessian<Lane, SparseMatrices<Lane>>(matrices).form(lanes, weight_.from(n_),
                                                                barrier_.shift_());
    solve_at_size<kLargestUnrolledSize<Lane>>(matrices, lanes);
    matrices.rows_times(lanes, d_, change_);
    return lanes && is_finite(core_.scaling.square_of(d_));
  }

  // Goes two units at most. One would put a large variable just on 0, where its scale is lost.
  GRADPROJ_INLINE void take_step(Mask<Lane> lanes) {
    constexpr double kFractionToBoundary = 0.9;  // of each slack and multiplier
    Step<Lane>& step = core_.step;
    Lane slack_fall = 0;
    Lane dual_fall = 0;
    for (int k = 0; k < n_ + m_; ++k) {
      const Lane move = k < n_ ? d_[k] : change_[k - n_];
      Lane dual_change = 0;
      barrier_.for_each_side(core_.model, qp_, lanes, k, [&](const Side& side) {
        const Lane inverse = 1.0 / (side.slack * side.dual);
        const Lane slack_growth = keep(
            side.present, (side.oriented(move) + side.distance - side.slack) * side.dual * inverse);
        const Lane dual_growth = keep(side.present, mul_add(mu_, inverse, -1.0 - slack_growth));
        set_if(side.present, side.slack_growth, slack_growth);
        set_if(side.present, side.dual_growth, dual_growth);
        slack_fall = min(slack_fall, slack_growth);
        dual_fall = min(dual_fall, dual_growth);
        dual_change += keep(side.present, side.oriented(side.dual * dual_growth));
      });
      // The slacks' part of the step is known, so the rows' change gives way to their multipliers'.
      if (k >= n_) change_[k - n_] = dual_change;
    }
    const Lane size = core_.scaling.size_of(d_);
    const Lane alpha = 1.0 / max(max(slack_fall * (-1 / kFractionToBoundary), 0.5 * size), Lane(1));
    const Lane beta = 1.0 / max(dual_fall * (-1 / kFractionToBoundary), Lane(1));
    // The multipliers go their own length, whatever becomes of alpha.
    const Vec<Lane> from = step.last_multiplier();
    const Vec<Lane> to = step.multiplier();
    for (int k = n_; k < n_ + m_; ++k) {
      set_if(lanes, from[k], mul_add(beta, change_[k - n_], core_.model.multiplier()[k]));
      set_if(lanes, to[k], from[k]);
    }
    copy_if(lanes, step.direction(), d_, n_);
    barrier_.dual_step_length_.set(lanes, beta);
    step.size.set(lanes, size);
    place_trial(core_, lanes, alpha);
  }

 private:
  using Side = BarrierSide<Lane>;

  template <int kN>
  GRADPROJ_INLINE void solve_at_size(const SparseMatrices<Lane>& matrices, Mask<Lane> lanes) {
    if constexpr (kN < kFewestCrashVariables) {
      solve_face<SparseMatrices<Lane>>(matrices, weight_, mu_, lanes, barrier_.shift_, d_);
    } else if (n_ == kN && matrices.listed() == kN) {
      solve_face<WholeFaceMatrices<Lane, kN>>(matrices, weight_, mu_, lanes, barrier_.shift_, d_);
    } else {
      solve_at_size<kN - 1>(matrices, lanes);
    }
  }

  // Where the matrix is not positive definite, this step makes do with changed pivots, and the next
  // ones get a shift.
  template <class Matrices>
  GRADPROJ_STAGE static void solve_face(const SparseMatrices<Lane>& formed,
                                        ConstVec<Lane> bound_weights, Lane mu, Mask<Lane> lanes,
                                        Cell<Lane>& shift, Vec<Lane> d) {
    constexpr double kLeastPivot = 50;  // times mu
    // The next step halves the shift, and so begins with twice what this one needed.
    constexpr double kShiftGrowth = 4;
    const Matrices matrices(formed);
    const AugmentedHessian<Lane, Matrices> hessian(matrices);
    hessian.add_to_diagonal(bound_weights);
    const FailedPivot<Lane> failure = hessian.factor_convexified(lanes, kLeastPivot * mu);
    if (any(failure.failed))
      shift.set(failure.failed,
                kShiftGrowth * (shift() - min(hessian.failed_curvature(failure), Lane(0))));
    hessian.solve(d);
  }

  // Returns the unit of the objective. The scales stand until a variable has doubled its own, or
  // shrunk far below it.
  GRADPROJ_INLINE Lane measure_gradient(Mask<Lane> lanes) {
    constexpr double kMostShrinkage = 4;
    Lane size = 0;
    Mask<Lane> outgrown = no_lanes<Lane>();
    for (int j = 0; j < n_; ++j) {
      const Lane scale = core_.scaling.scale()[j];
      const Lane now = core_.units.natural_scale(core_.model, j);
      const Mask<Lane> free = qp_.side[j] == 0.0;
      outgrown = outgrown || (free && (now > 2.0 * scale || kMostShrinkage * now < scale));
      size = max(size, keep(free, abs(core_.model.gradient()[j]) * scale));
    }
    if (any(lanes && outgrown)) rescale(core_, lanes && outgrown);
    return Barrier<Lane>::objective_unit(core_, size);
  }

  // The rows' largest norms follow, just as they do in a run that is traced.
  GRADPROJ_STAGE static void rescale(Point<Lane>& at, Mask<Lane> lanes) {
    at.scaling.measure(lanes, at.model, at.units, true);
    at.iterate.measure_violation(lanes, at.model, at.scaling);
  }

  Barrier<Lane>& barrier_;
  Core<Lane>& core_;
  const Subproblem<Lane>& qp_;
  int n_;
  int m_;
  Scratch<Lane> scratch_;
  Vec<Lane> d_;
  Vec<Lane> temporary_;
  // Of each constraint, summed over its sides: z / s, 1 / s and (z / s) (s - distance).
  Vec<Lane> weight_;
  Vec<Lane> inverse_slack_;
  Vec<Lane> infeasibility_;
  Vec<Lane> change_;  // of each row
  Lane mu_ = 0;
};

}  // namespace gradproj::kernels
