// What the Newton step from a KKT point still promises.
#pragma once

#include "kernels/hessian/bfgs.hpp"
#include "kernels/qp/subproblem.hpp"
#include "kernels/termination/termination.hpp"

namespace gradproj::kernels {

// The Newton decrement d'Hd is of second order in the error of the point, so it has the square of
// the tolerance.
template <class Lane>
GRADPROJ_INLINE Lane negligible_decrement(const Point<Lane>& at) {
  return min(kRoundingAllowance * at.problem.tolerance, 1.0) * negligible_change(at);
}

// Where the least f is 0, the decrement never gets small beside it. It is then enough if the step
// is this small a share of every variable, and f and its gain the square of that beside the way f
// has come.
GRADPROJ_INLINE double short_share(const Problem& problem) {
  return kRoundingAllowance * problem.tolerance;
}

template <class Lane>
GRADPROJ_INLINE Mask<Lane> is_short_move(const Point<Lane>& at, int j, Lane move) {
  constexpr double kShareOfScale = 1e-6;  // that a variable at 0 counts as
  const Lane size = max(abs(at.iterate.point()[j]), kShareOfScale * at.scaling.scale()[j]);
  return abs(move) <= short_share(at.problem) * size;
}

template <class Lane>
GRADPROJ_INLINE Mask<Lane> is_slight_gain(const Point<Lane>& at, Lane gain) {
  const Lane way = at.iterate.first_objective() - at.iterate.objective();
  return gain + abs(at.iterate.objective()) <= square(short_share(at.problem)) * way;
}

// Whether the next Newton step is sure to promise nothing, by the least curvature of the last one.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> next_step_is_negligible(const Point<Lane>& at,
                                                   const Subproblem<Lane>& qp, Mask<Lane> lanes) {
  const Lane length = at.iterate.residual_size() * qp.inverse_trace();
  const Lane decrement = at.iterate.residual_size() * length;
  const Mask<Lane> negligible = lanes && decrement <= negligible_decrement(at);
  Mask<Lane> is_short = lanes && !negligible && is_slight_gain(at, decrement);
  for (int j = 0; j < at.n() && any(is_short); ++j)
    is_short = is_short && (qp.holds(j) || is_short_move(at, j, length * at.scaling.scale()[j]));
  return negligible || is_short;
}

template <class Lane>
struct PredictedReduction {
  Lane gain;                   // |g'd|
  Mask<Lane> nothing;          // to within the tolerance
  Mask<Lane> next_to_nothing;  // beside the start's distance and value, if not the point's own
  Mask<Lane> within_rounding;  // so that no value of f could show it
};

// Of the step that the subproblem has just given. The point's rounding must have been measured.
template <class Lane>
GRADPROJ_STAGE PredictedReduction<Lane> predict_reduction(const Core<Lane>& core,
                                                          const Subproblem<Lane>& qp,
                                                          const Bfgs<Lane>& bfgs,
                                                          Mask<Lane> lanes) {
  GRADPROJ_REQUIRE(lanes, core.instance.in(Phase::step_found) && qp.confirming());
  const int n = core.n();
  const ConstVec<Lane> d = core.step.direction();
  Scratch<Lane> scratch(core.workspace);
  const Vec<Lane> residual = scratch.vector();
  lagrangian_gradient(core.model, lanes, core.step.multiplier(), residual);
  Lane decrement = 0;
  Mask<Lane> is_short = lanes;
  for (int j = 0; j < n; ++j) {
    decrement -= keep(qp.side[j] == 0.0, residual[j] * d[j]);
    is_short = is_short && is_short_move(core, j, d[j]);
  }
  // That is g'd less the part of the rows, whose multipliers may be all error. So may d'Hd be.
  const DirectionalCurvature<Lane> along = curvature_along(core.model, d);
  const Lane direct =
      abs(along.value) + kSumRounding * along.terms + qp.shift() * core.scaling.square_of(d);
  set_if(!bfgs.in_use() && direct < abs(decrement), decrement, direct);
  const Lane gain = abs(dot(core.model.gradient(), d, n));
  const Mask<Lane> slight = is_slight_gain(core, gain);
  return {gain,
          (gain <= negligible_change(core) && abs(decrement) <= negligible_decrement(core)) ||
              (is_short && slight),
          slight && core.scaling.size_of(d) <= core.problem.tolerance,
          gain <= kRoundingsInAChange * core.iterate.rounding()};
}

// Whether steps that have stopped making progress were right to. Where the rows' normals become
// dependent at the solution, the linear model goes on promising what the rows do not allow.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> is_out_of_reach(const Core<Lane>& core,
                                           const PredictedReduction<Lane>& predicted) {
  // Even so, a point is no optimum if its step is this long, or promises this share of f.
  constexpr double kLargestUnkept = 1e-3;
  if (core.problem.linear_rows)
    return predicted.next_to_nothing ||
           predicted.gain <=
               kRoundingAllowance * (core.iterate.rounding() + negligible_decrement(core));
  return predicted.within_rounding || predicted.gain <= negligible_change(core) ||
         (passes_kkt_check_within_rounding(core) &&
          core.scaling.size_of(core.step.direction()) <= kLargestUnkept &&
          predicted.gain <= kLargestUnkept * core.iterate.objective_unit());
}

}  // namespace gradproj::kernels
