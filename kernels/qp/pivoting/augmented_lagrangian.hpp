// The step for one working set, by the method of multipliers (Hestenes 1969, Powell 1969; Nocedal
// and Wright, section 17.3):
//
//   minimize  g'd + d'Bd / 2   with the held bounds met exactly and the held rows penalised,
//
// where row i has the multiplier y_i = (its estimate) + w_i (bound_i - a_i'd). The penalties w are
// so large that one solve is nearly exact, and solving again with the new y as the estimate refines
// it.
#pragma once

#include "kernels/qp/pivoting/augmented_hessian.hpp"

namespace gradproj::kernels {

// All that it holds is scratch, and is left undefined outside the lanes of a call.
template <class Lane, class Matrices>
struct AugmentedLagrangianStep {
  using Vector = typename Matrices::Vector;

  // The penalty of a unit normal, over the model's own curvature. Each solve gains this factor in
  // accuracy, and the factorisation loses it.
  static constexpr double kPenalty = 1e6;
  // A row with a smaller squared norm gets the penalty of this one, which cannot overflow.
  static constexpr double kLeastSquaredNorm = 1e-60;

  const Point<Lane>& at;
  const Matrices& matrices;
  int n;
  int m;
  Scratch<Lane> scratch;
  StepBounds<Lane> bounds;
  Vector d;
  Vector slope;       // g + H d
  Vector move;        // the last change of d
  Vector residual;    // sum y a - (g + B d), whose negative is the multiplier of a held bound
  Vec<Lane> penalty;  // 0 for a row that is not held
  Vec<Lane> y;
  Vec<Lane> change;  // a'd
  Vec<Lane> row_move;
  bool holds_bounds = false;
  bool slope_lags = false;  // by the last move, which most steps never need

  // `vectors` has room for kStepVectors.
  GRADPROJ_INLINE AugmentedLagrangianStep(const Matrices& with, Vector vectors)
      : at(with.at()),
        matrices(with),
        n(with.n()),
        m(at.m()),
        scratch(at.workspace),
        bounds(scratch, n + m),
        d(vectors),
        slope(d.from(n)),
        move(slope.from(n)),
        residual(move.from(n)),
        // As one block, whose parts cost a device fewer registers.
        penalty(scratch.array(4 * m)),
        y(penalty.from(m)),
        change(y.from(m)),
        row_move(change.from(m)) {
    measure_step_bounds(at.model, bounds);
  }

  // Takes up the working sets of the `changed` ones among `lanes`, with estimates of the rows'
  // multipliers. Those in `afresh` start from d = 0, and the others from their last step.
  GRADPROJ_INLINE void take_working_set(Mask<Lane> lanes, Mask<Lane> changed, Mask<Lane> afresh,
                                        ConstVec<Lane> estimate) {
    catch_up(lanes && !afresh);
    const ConstVec<Lane> g = at.model.gradient();
    const ConstVec<Lane> side = matrices.side();
    Mask<Lane> holds = no_lanes<Lane>();
    Mask<Lane> moves = no_lanes<Lane>();
    for (int j = 0; j < n; ++j) {
      const Mask<Lane> held = side[j] != 0.0;
      const Lane from = keep(!afresh, d[j]);
      const Lane to = select(held, bounds.at(j, side[j]), from);
      set_if(afresh, slope[j], g[j]);
      d[j] = to;
      move[j] = to - from;
      holds = holds || held;
      moves = moves || to != from;
    }
    holds_bounds = Neighbours<Lane>::any_in(lanes && holds);

    // Factors that instances are to share must not depend on the gradient.
    const Lane curvature = at.scaling.curvature();
    const Lane weight =
        kPenalty * (has_constant_matrices(at.problem) ? curvature
                                                      : max(curvature, at.scaling.gradient_size()));
    const ConstVec<Lane> norm = at.scaling.norm().from(n);
    for (int i = 0; i < m; ++i) {
      const Mask<Lane> held = side[n + i] != 0.0;
      penalty[i] =
          any(held) ? keep(held, weight / max(square(norm[i]), Lane(kLeastSquaredNorm))) : Lane(0);
      set_if(changed, y[i], keep(held, estimate[i]));
      change[i] = keep(!afresh, change[i]);
    }

    if (!any(lanes && moves)) return;
    matrices.add_hessian_times(lanes, move, slope);
    move_rows(lanes);
  }

  GRADPROJ_INLINE void solve(Mask<Lane> lanes) {
    catch_up(lanes);
    for (int i = 0; i < m; ++i) {
      const Mask<Lane> held = penalty[i] > 0.0;
      if (any(held)) y[i] += keep(held, penalty[i] * gap(i));
    }
    measure_residual(lanes, move);
    AugmentedHessian<Lane, Matrices>(matrices).solve(move);
    for (int j = 0; j < n; ++j) d[j] += move[j];
    move_rows(lanes);
    for (int i = 0; i < m; ++i) y[i] = neg_mul_add(penalty[i], row_move[i], y[i]);
    slope_lags = true;
    if (!holds_bounds) return;
    catch_up(lanes);
    measure_residual(lanes, residual);
  }

  GRADPROJ_INLINE Lane size() const {
    const ConstVec<Lane> inverse = at.scaling.inverse_scale();
    Lane largest = 0;
    for (int j = 0; j < n; ++j) largest = max(largest, abs(d[j]) * inverse[j]);
    return largest;
  }

  // The lanes whose held rows are met to within `precision` times their norms.
  GRADPROJ_INLINE Mask<Lane> meets_rows(Mask<Lane> lanes, Lane precision) const {
    const ConstVec<Lane> norm = at.scaling.norm().from(n);
    for (int i = 0; i < m; ++i) {
      const Mask<Lane> held = lanes && penalty[i] > 0.0;
      if (any(held)) lanes = lanes && (!held || abs(gap(i)) <= precision * norm[i]);
    }
    return lanes;
  }

  // The Jacobian may be overwritten before a second-order correction asks for it.
  GRADPROJ_INLINE void store_weighted_jacobian(Mask<Lane> lanes, Vec<Lane> weighted) const {
    const int* start = at.problem.jacobian.row_start;
    const ConstVec<Lane> rows = at.model.jacobian();
    for (int i = 0, curved = at.problem.jacobian.first_constant_row; i < curved; ++i) {
      const Lane factor = penalty[i];
      if (!any(lanes && factor > 0.0)) continue;
      for (int k = start[i], end = start[i + 1]; k < end; ++k) weighted[k] = factor * rows[k];
    }
  }

 private:
  GRADPROJ_INLINE Lane gap(int i) const {
    return bounds.at(n + i, matrices.side()[n + i]) - change[i];
  }

  GRADPROJ_INLINE void catch_up(Mask<Lane> lanes) {
    if (slope_lags && any(lanes)) matrices.add_hessian_times(lanes, move, slope);
    slope_lags = false;
  }

  GRADPROJ_INLINE void move_rows(Mask<Lane> lanes) const {
    matrices.rows_times(lanes, move, row_move);
    for (int i = 0; i < m; ++i) change[i] += row_move[i];
  }

  GRADPROJ_INLINE void measure_residual(Mask<Lane> lanes, Vector sum) const {
    const Lane shift = matrices.subproblem().shift();
    if (any(lanes && shift > 0.0)) {
      const ConstVec<Lane> inverse = at.scaling.inverse_scale();
      for (int j = 0; j < n; ++j) sum[j] = neg_mul_add(shift * square(inverse[j]), d[j], -slope[j]);
    } else {
      for (int j = 0; j < n; ++j) sum[j] = -slope[j];
    }
    for (int i = 0; i < m; ++i) {
      if (any(lanes && y[i] != 0.0)) matrices.add_row(i, y[i], sum);
    }
  }
};

}  // namespace gradproj::kernels
