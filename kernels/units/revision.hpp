// Brings the units into line with a point that has its KKT measures.
#pragma once

#include "kernels/core/step.hpp"
#include "kernels/units/fit.hpp"

namespace gradproj::kernels {

// A unit that is far too large makes the model look steep, and what is left of its residuals small.
// Here the sizes come from the point alone, so that no unit vouches for another.
template <class Lane>
GRADPROJ_INLINE void shrink_units(Core<Lane>& core, Mask<Lane> lanes, Mask<Lane> perturbed) {
  constexpr double kMostReaches = 100;
  // A change of f by less than this share of itself shows that it is not on its way to 0.
  constexpr double kSteady = 0.01;
  // Equations alone cannot tell a root at 0 from a tiny one, so the search for that ends at this
  // share of the first unit.
  constexpr double kSmallestRoot = 1e-12;
  const int n = core.n();
  const Reach<Lane> reach(core.model, core.workspace);
  const ConstVec<Lane> x = core.iterate.point();
  Lane slope = 0;
  for (int j = 0; j < n; ++j) {
    reach.size[j] = abs(x[j]);
    slope += abs(core.iterate.residual()[j] * x[j]);
  }
  // On the way to a solution at 0 everything fades together, and only the start gives a size.
  const Mask<Lane> steady = core.step.is(StepKind::search) &&
                            abs(core.step.merit_drop()) < kSteady * abs(core.iterate.objective());
  const Mask<Lane> fading =
      !steady && !core.problem.constant_objective && !(slope < kSteady * reach.objective_size());
  for (int j = 0; j < n; ++j)
    reach.size[j] = max(reach.size[j], keep(fading, abs(core.model.start()[j])));
  const Lane objective = reach.objective_size();
  const Lane inverse = keep(objective > kTiny, 1.0 / objective);
  lanes = lanes && !(fading && perturbed);

  // A row may be all rounding error, so of the slopes it is the gentlest that counts.
  reach.gentlest_row_rates(no_lanes<Lane>(), reach.rate);
  for (int j = 0; j < n; ++j) {
    const Lane own = abs(core.model.gradient()[j]) * inverse;
    set_if(own > 0.0, reach.rate[j], min(own, reach.rate[j]));
    const Lane rate = max(keep(is_finite(reach.rate[j]) && x[j] != 0.0, reach.rate[j]),
                          sqrt(reach.curvature[j] * inverse));
    const Lane least =
        core.problem.constant_objective ? kSmallestRoot * core.units.first()[j] : Lane(0);
    core.units.set_current(lanes && core.units.current()[j] * rate > kMostReaches, j,
                           max(1.0 / rate, least + kLeastUnit));
  }
}

// A variable's own slope and curvature may both cancel by chance, and its reach is then far too
// long. Its products with the others show that. One step of Ruiz's (2001) balancing mends them all.
template <class Lane>
GRADPROJ_INLINE void balance_units(Point<Lane>& at, Mask<Lane> lanes) {
  constexpr double kMostCoupling = 1e4;  // times the objective's size
  const Reach<Lane> reach(at.model, at.workspace);
  for (int j = 0; j < at.n(); ++j) reach.size[j] = at.units.natural_scale(at.model, j);
  const Lane whole = reach.objective_size() + abs(at.iterate.first_objective());
  for (int j = 0; j < at.n(); ++j) {
    Lane coupling = 0;
    for_each_in_hessian_row(
        at.model, j, [&](int k, Lane h) { coupling = mul_add(abs(h), reach.size[k], coupling); });
    const Lane excess = coupling * reach.size[j] / whole;
    const Mask<Lane> oversized = lanes && excess > kMostCoupling && is_finite(excess);
    if (any(oversized))
      at.units.set_current(oversized, j, max(reach.size[j] / sqrt(excess), Lane(kLeastUnit)));
  }
}

// Makes the units no larger, and returns the lanes in which some scale is no longer what it was
// when the point was measured. `perturbed` are the lanes that have been moved off a stationary
// point.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> tighten_units(Core<Lane>& core, Mask<Lane> lanes, Mask<Lane> perturbed) {
  const Mask<Lane> optimizing = lanes && !core.model.restoring();
  shrink_units(core, optimizing, perturbed);
  // The curvature of rows is weighed by multipliers, which may be all error.
  if (core.problem.linear_rows) balance_units(core, optimizing);
  Mask<Lane> changed = no_lanes<Lane>();
  for (int j = 0; j < core.n(); ++j)
    changed = changed || core.units.natural_scale(core.model, j) != core.scaling.scale()[j];
  return lanes && changed;
}

// The same, after fitting them afresh.
template <class Lane>
GRADPROJ_STAGE Mask<Lane> revise_units(Core<Lane>& core, Mask<Lane> lanes, Mask<Lane> perturbed) {
  run_unit_fit(core, lanes, Fit::again);
  return tighten_units(core, lanes, perturbed);
}

// Whether the units could be so large as to loosen the verdict on the current point.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> may_be_oversized(const Point<Lane>& at) {
  constexpr double kHarmless = 1e6;  // which still leaves two digits at the default tolerance
  Mask<Lane> oversized = at.scaling.curvature() > kHarmless * at.iterate.objective_unit();
  for (int j = 0; j < at.n(); ++j) {
    const Lane x = at.iterate.point()[j];
    oversized = oversized || (at.scaling.scale()[j] > kHarmless * abs(x) && x != 0.0);
  }
  return oversized;
}

}  // namespace gradproj::kernels
