// Where an instance starts again after an attempt that has failed.
#pragma once

#include "kernels/driver/start.hpp"

namespace gradproj::kernels {

// The size of the moves by which variable j is taken away from `centre`.
template <class Lane>
GRADPROJ_INLINE Lane size_around(const Point<Lane>& at, int j, Lane centre) {
  const Lane size = max(abs(centre), at.units.first()[j]);
  return min(select(size > 0.0, size, Lane(1)), at.model.upper()[j] - at.model.lower()[j]);
}

// The share of that by which the first retry moves.
inline constexpr double kFirstRetryMove = 0.02;

// Moves a start at which the model has no value, or no gradient, towards the domains of its
// functions. A variable's step doubles while its sign stays, and shrinks when that turns
// (Riedmiller and Braun 1993). Returns the lanes that have moved, which does not count as an
// attempt.
template <class Lane>
GRADPROJ_STAGE Mask<Lane> move_into_domain(SolverState<Lane>& s, Mask<Lane> lanes) {
  constexpr double kMostMoves = 100;
  constexpr double kShrinkage = 0.4;  // under a half, so that the steps cannot cycle
  constexpr double kScatter =
      0.3;  // steps of unlike sizes also part variables that start out equal
  const ConstVec<Lane> ways = s.model.ask(Segment::way_in);
  const Lane moves = s.domain_moves();
  lanes = lanes && moves < kMostMoves;
  Mask<Lane> moved = no_lanes<Lane>();
  for (int j = 0; j < s.n(); ++j) {
    const Lane sign = sign_of<Lane>(ways[j] > 0.0, ways[j] < 0.0);
    const Lane x = s.model.value()[j];
    const Lane last = keep(moves > 0.0, s.step.direction[j]);
    const Lane first =
        kFirstRetryMove * size_around(s, j, x) * (1.0 + kScatter * scatter(j, Lane(1)));
    const Lane size = select(last == 0.0, first,
                             abs(last) * select(sign * last > 0.0, Lane(2), Lane(kShrinkage)));
    const Lane to = clamp(x + sign * size, s.model.lower()[j], s.model.upper()[j]) + 0.0;
    set_if(lanes, s.step.direction[j], select(sign == 0.0, 0.5 * last, sign * size));
    set_if(lanes, s.model.trial_point()[j], to);
    moved = moved || (lanes && to != x);
  }
  s.domain_moves.increment(moved);
  begin_attempt(s, moved);
  return moved;
}

// Attempt 1 starts just beside the given start and strictly inside the bounds, which is enough to
// leave a point of symmetry. Later ones start further and further away. Those of the lanes
// `outdone` start around the incumbent instead, and those that are `returning` exactly on it.
template <class Lane>
GRADPROJ_STAGE void try_again(SolverState<Lane>& s, Mask<Lane> lanes, Mask<Lane> returning,
                              Mask<Lane> outdone) {
  constexpr double kMovePerSquaredAttempt = 0.1;
  constexpr double kScatter =
      0.49;  // of the interval, each way from its middle, which keeps off its ends
  // Starts that are all tiny vouch for each other's units, though they may only stand for 0.
  constexpr double kFirstAttemptInUnitsOfOne = 3;
  const Lane attempt = s.instance.attempt() + 1.0;
  returning = returning && lanes;
  const Lane reach = keep(!returning, select(attempt == 1.0, Lane(kFirstRetryMove),
                                             kMovePerSquaredAttempt * square(attempt)));
  for (int j = 0; j < s.n(); ++j) {
    const Lane lower = s.model.lower()[j];
    const Lane upper = s.model.upper()[j];
    const Lane centre =
        select(outdone, s.incumbent.point()[j], clamp(s.model.start()[j], lower, upper));
    s.units.set_first(lanes && !outdone && attempt >= kFirstAttemptInUnitsOfOne, j,
                      max(s.units.first()[j], Lane(1)));
    const Lane size = size_around(s, j, centre);
    const Lane from = max(centre - reach * size, lower);
    const Lane to = min(centre + reach * size, upper);
    const Lane share = 0.5 + kScatter * scatter(j, attempt);
    set_if(lanes, s.model.trial_point()[j], clamp(from + share * (to - from), lower, upper) + 0.0);
  }
  // A minimum that was lost by a perturbation is not perturbed again.
  const Mask<Lane> was_perturbed =
      s.second_order.perturbed_objective() <=
      s.incumbent.objective() + negligible_change(s) + kRoundingsThatDiffer * s.iterate.rounding();
  s.instance.count_attempt(lanes);
  s.domain_moves.set(lanes, 0);
  s.incumbent.note_tried(returning);
  begin_attempt(s, lanes);
  s.second_order.spare(returning && was_perturbed, s.incumbent.objective());
  // Its steps keep close to the rows, as they do after a restoration.
  s.restoration.count_as_once(lanes && outdone);
}

}  // namespace gradproj::kernels
