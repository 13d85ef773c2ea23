// The crash for a nonlinear model with very many faces.
//
// Far from a solution, most of the work on a subproblem goes into a working set that the next step
// throws away, and a pack pays for its slowest lane. So such a model first takes primal-dual
// barrier steps (Fiacco and McCormick 1968; Vanderbei and Shanno 1999; Nocedal and Wright, chapter
// 19). With a slack s and a multiplier z for each finite side of each constraint,
//
//   (H + shift + sum (z / s) a a') d = -g + sum (mu / s - (z / s) (distance - s)) a.
//
// Each costs one factorisation in every lane. There is no line search and no verdict: the steps
// only guess a point and a working set, which the crossover may hand to the usual ones.
#pragma once

#include "kernels/qp/pivoting/augmented_hessian.hpp"
#include "kernels/qp/working_set.hpp"

namespace gradproj::kernels {

inline constexpr double kMostBarrierSteps = 50;

// One finite side of a constraint. The steps drive `slack` to `distance`, and slack * dual to 0.
template <class Lane>
struct BarrierSide {
  static constexpr int kRows = 4;

  Mask<Lane> present;
  bool is_lower;
  Lane distance;  // from the side, and negative beyond it
  Lane& slack;
  Lane& dual;
  Lane& slack_growth;  // over the whole of the last step, as a share of itself
  Lane& dual_growth;

  // A number along the inward normal, as one along the constraint's gradient. And back.
  GRADPROJ_INLINE Lane oriented(Lane value) const { return is_lower ? value : -value; }
};

template <class Lane>
class Barrier {
 public:
  GRADPROJ_INLINE explicit Barrier(RowAllocator<Lane>& rows)
      : side_count_(rows),
        dual_step_length_(rows),
        shift_(rows),
        short_steps_(rows),
        sides_(rows, size_if_used(rows, 2 * Side::kRows * (rows.n + rows.m))),
        face_(rows, size_if_used(rows, face_rows(rows.n))),
        places_(rows, size_if_used(rows, rows.n)) {}

  // Gives each side a slack that is not small and a multiplier to match, and asks for the Hessian
  // with those. Leaves out the lanes that are better off without.
  GRADPROJ_STAGE void begin(Core<Lane>& core, Subproblem<Lane>& qp, Mask<Lane> lanes) {
    // Of the gradient. A stronger barrier would smooth over more of the minima that multistart is
    // to find.
    constexpr double kLargestFirstMu = 0.1;
    constexpr double kLeastSlack = 0.1;  // of the constraint's norm
    constexpr double kNoSize = 1e-50;
    // Barrier steps take less time than the usual ones, but more of them are needed.
    if (core.problem.max_iterations < 2 * kMostBarrierSteps) return;
    lanes = lanes && core.scaling.gradient_size() > kNoSize && !is_warm_start(core);
    if (!any(lanes)) return;
    const Lane mu =
        min(2.0 / (core.n() + core.m()), kLargestFirstMu) * core.scaling.gradient_size();
    hold_equalities(core.model, qp, lanes);
    Lane sides = 0;
    for (int k = 0; k < core.n() + core.m(); ++k) {
      const Lane norm = core.scaling.norm()[k];
      const Lane least = kLeastSlack * select(norm > kNoSize, norm, Lane(1));
      Lane y = 0;
      for_each_side(core.model, qp, lanes, k, [&](const Side& side) {
        const Lane slack = max(abs(side.distance), least);
        const Lane dual = mu / slack;
        set_if(side.present, side.slack, slack);
        set_if(side.present, side.dual, dual);
        set_if(side.present, side.slack_growth, Lane(0));
        set_if(side.present, side.dual_growth, Lane(0));
        y += keep(side.present, side.oriented(dual));
        sides += keep(side.present, Lane(1));
      });
      if (k >= core.n()) set_if(lanes, core.model.trial_multiplier()[k], y);
    }
    side_count_.set(lanes, sides);
    dual_step_length_.set(lanes, 0);
    shift_.set(lanes, mu);
    short_steps_.set(lanes, 0);
    revisit(core, lanes);
    core.step.kind.set(lanes, StepKind::barrier);
  }

  // Puts each side in the working set whose multiplier is larger than its slack, in the model's
  // units. Returns the lanes whose trial point nearly meets the KKT conditions.
  GRADPROJ_INLINE Mask<Lane> read_off_working_set(const Point<Lane>& at, Subproblem<Lane>& qp,
                                                  Mask<Lane> lanes) {
    // Beside the constraint's norm or the objective's unit. From so near, Newton's steps are quick.
    constexpr double kViolation = 0.01;
    constexpr double kComplementarity = 0.01;
    constexpr double kStationarity = 0.1;
    const int n = at.n();
    const Lane unit = objective_unit(at, at.scaling.gradient_size());
    Scratch<Lane> scratch(at.workspace);
    const Vec<Lane> residual = scratch.vector();
    lagrangian_gradient(at.model, lanes, at.model.multiplier(), residual);
    Mask<Lane> close = lanes;
    for (int k = 0; k < n + at.m(); ++k) {
      const Lane norm = at.scaling.norm()[k];
      Lane held = 0;
      Lane y = 0;
      for_each_side(at.model, qp, lanes, k, [&](const Side& side) {
        set_if(side.present && side.dual * square(norm) > unit * side.slack, held,
               side.oriented(1));
        y += keep(side.present, side.oriented(side.dual));
        close = close && (!side.present || (side.distance >= -kViolation * norm &&
                                            side.slack * side.dual <= kComplementarity * unit));
      });
      if (k < n)
        close = close && (qp.holds(k) || abs(residual[k] - y) * norm <= kStationarity * unit);
      set_if(lanes, qp.side[k], held);
    }
    return close;
  }

 private:
  using Side = BarrierSide<Lane>;
  template <class>
  friend class BarrierIteration;

  GRADPROJ_INLINE static int size_if_used(const RowAllocator<Lane>& rows, int size) {
    return rows.problem.crash == Crash::barrier ? size : 0;
  }

  // The change of f against which multipliers and gaps are measured.
  GRADPROJ_INLINE static Lane objective_unit(const Point<Lane>& at, Lane gradient_size) {
    constexpr double kLeastShareOfRange = 1e-3;  // since the gradient may vanish at a minimum
    return max(gradient_size, kLeastShareOfRange * at.scaling.objective_range());
  }

  // Whether the start looks like a solution of this instance or of a similar one: it lies exactly
  // on an inequality row, or nearly meets all and is close to many. The barrier would only push it
  // away.
  GRADPROJ_INLINE static Mask<Lane> is_warm_start(const Point<Lane>& at) {
    // Distances, beside the row's norm.
    constexpr double kOn = 1e-6;
    constexpr double kClose = 1e-2;
    constexpr double kNearlyMet = 0.05;
    constexpr double kVariablesPerCloseRow = 3;
    Mask<Lane> nearly_feasible = all_lanes<Lane>();
    Mask<Lane> on_a_row = no_lanes<Lane>();
    Lane close_rows = 0;
    for (int k = at.n(); k < at.n() + at.m(); ++k) {
      const Lane distance = at.model.slack(k);
      const Lane norm = at.scaling.norm()[k];
      const Mask<Lane> inequality = at.model.is_inequality(k);
      nearly_feasible = nearly_feasible && distance >= -kNearlyMet * norm;
      on_a_row = on_a_row || (inequality && abs(distance) <= kOn * norm);
      close_rows += keep(inequality && abs(distance) <= kClose * norm, Lane(1));
    }
    return on_a_row || (nearly_feasible && kVariablesPerCloseRow * close_rows >= Lane(at.n()));
  }

  // Calls visit(Side) for each side of constraint k. A fixed variable is held, and has none.
  template <class Visit>
  GRADPROJ_INLINE void for_each_side(const Evaluation<Lane>& model, const Subproblem<Lane>& qp,
                                     Mask<Lane> lanes, int k, Visit visit) {
    const Lane value = model.value()[k];
    const auto visit_side = [&](Mask<Lane> present, bool is_lower, Lane distance) {
      const Vec<Lane> rows = sides_().from(Side::kRows * (2 * k + (is_lower ? 0 : 1)));
      if (any(present))
        visit(Side{present, is_lower, distance, rows[0], rows[1], rows[2], rows[3]});
    };
    if (k < model.n()) lanes = lanes && qp.side[k] == 0.0;
    visit_side(lanes && model.lower()[k] > -kInfinity, true, value - model.lower()[k]);
    visit_side(lanes && model.upper()[k] < kInfinity, false, model.upper()[k] - value);
  }

  Cell<Lane> side_count_;
  Cell<Lane> dual_step_length_;
  Cell<Lane> shift_;
  Cell<Lane> short_steps_;  // in a row
  Array<Lane> sides_;
  Array<Lane> face_;  // as in PivotingStorage
  Array<Lane> places_;
};

}  // namespace gradproj::kernels
