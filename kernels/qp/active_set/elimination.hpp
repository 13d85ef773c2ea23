#pragma once

#include "kernels/qp/active_set/null_space_basis.hpp"
#include "kernels/qp/subproblem.hpp"

namespace gradproj::kernels {

template <class Lane>
struct Elimination {
  bool diagonal;  // whether the basis still is, in every lane
  Lane gram;      // det(A A') of the working set as it was given
};

// Builds the basis for B = I in the scaled variables. Takes the dependent constraints out of the
// working set.
template <class Lane>
GRADPROJ_STAGE Elimination<Lane> eliminate_working_set(const Point<Lane>& at, Subproblem<Lane>& qp,
                                                       NullSpaceBasis<Lane>& basis,
                                                       Mask<Lane> lanes) {
  // A unit normal whose part in the face is shorter than this depends on the working set.
  constexpr double kDependentNormal = 1e-9;
  const int n = at.n();
  const Vec<Lane> side = qp.side();
  basis.reset(lanes, side, at.scaling.scale());

  BasisUpdate<Lane> update(basis, at);
  Elimination<Lane> outcome{true, 1};
  for (int k = n; k < n + at.m(); ++k) {
    const Mask<Lane> held = lanes && side[k] != 0.0;
    if (!any(held)) continue;
    update.express(held, k);
    const FreePart<Lane> part = update.project(held);
    const Mask<Lane> add =
        held && part.square > square(kDependentNormal * at.scaling.norm()[k]) + kTiny;
    set_if(held && !add, side[k], Lane(0));
    update.add(add, Lane(k), part);
    outcome.diagonal = false;
    set_if(held, outcome.gram, keep(add, outcome.gram * part.square));
  }
  return outcome;
}

}  // namespace gradproj::kernels
