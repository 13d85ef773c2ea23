// A point beside the singularity of x log x or of a root passes every local test: the curvature is
// so steep that a Newton step gains nothing. But it fades as x grows, and the slope does not.
#pragma once

#include "kernels/core/point.hpp"

namespace gradproj::kernels {

// Whether the Lagrangian's slope r leads variable j away from 0, and each doubling of it would gain
// more than the last: |r x| grows with x where |r| > H_jj |x|.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> is_drawn_away_from_zero(const Point<Lane>& at, int j) {
  constexpr double kLeastRatio = 1.25;  // clear of the 1 of a logarithm, and under the 2 of a root
  constexpr double kMostRatio = 1e6;    // beyond which the curvature is of no singularity
  const Lane x = at.iterate.point()[j];
  const Lane gain = -at.iterate.residual()[j] * x;
  const Lane bend = hessian_diagonal(at.model, j) * square(x);
  return gain > kLeastRatio * bend && gain < kMostRatio * bend;
}

// A cheap test, which rounding errors about a minimum at 0 can also pass.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> may_be_on_singular_edge(const Point<Lane>& at) {
  Mask<Lane> drawn = no_lanes<Lane>();
  // Only a function that has a domain has such an edge.
  if (!has_segment(at.problem, Segment::way_in)) return drawn;
  for (int j = 0; j < at.n(); ++j) drawn = drawn || is_drawn_away_from_zero(at, j);
  return drawn;
}

// Sets `move` for the variables that are on such an edge, to where their slope alone would gain
// this much. Returns the lanes that have any.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> aim_off_singular_edge(const Point<Lane>& at, Mask<Lane> lanes, Lane gain,
                                                 Vec<Lane> move) {
  // A variable that is this share of some function's argument has the singularity at its own 0.
  constexpr double kShareOfArgument = 0.1;
  Mask<Lane> found = no_lanes<Lane>();
  lanes = lanes && may_be_on_singular_edge(at);
  if (!any(lanes) || !has_segment(at.problem, Segment::argument_rates)) return found;
  const ConstVec<Lane> rate = at.model.ask(Segment::argument_rates);
  for (int j = 0; j < at.n(); ++j) {
    const Mask<Lane> on_edge = lanes && is_drawn_away_from_zero(at, j) &&
                               rate[j] * abs(at.iterate.point()[j]) > kShareOfArgument;
    move[j] = keep(on_edge, -gain / at.iterate.residual()[j]);
    found = found || on_edge;
  }
  return found;
}

}  // namespace gradproj::kernels
