// Where an instance starts again after an attempt that has failed.
#pragma once

#include "kernels/stages/curvature.hpp"
#include "kernels/stages/start.hpp"

namespace gradproj::kernels {

// The size of the moves by which variable j is taken away from `centre`.
template <class Lane>
GRADPROJ_INLINE Lane size_around(const Slot<Lane>& slot, int j, Lane centre) {
  const Lane size = max(abs(centre), slot[V::first_unit][j]);
  return min(select(size > 0.0, size, Lane(1)), slot[V::upper][j] - slot[V::lower][j]);
}

// The share of that by which the first retry moves.
inline constexpr double kFirstReach = 0.02;

// Moves a start at which the model has no value, or no gradient, towards the domains of its
// functions. A variable's move doubles while its sign stays, and halves when that turns (Riedmiller
// and Braun 1993). Returns the lanes that have moved, which does not count as an attempt.
template <class Lane>
GRADPROJ_STAGE Mask<Lane> move_into_domain(const Slot<Lane>& slot, Mask<Lane> lanes) {
  constexpr double kMostMoves = 100;
  ask_model(slot, Segment::way_in);
  const Lane moves = slot[S::domain_moves];
  lanes = lanes && moves < kMostMoves;
  Mask<Lane> moved = no_lanes<Lane>();
  for (int j = 0; j < slot.n(); ++j) {
    const Lane way = slot[V::answer][j];
    const Lane sign = keep(way > 0.0, Lane(1)) - keep(way < 0.0, Lane(1));
    const Lane x = slot[V::value][j];
    const Lane last = keep(moves > 0.0, slot[V::direction][j]);
    // Moves of unlike sizes also part variables that start out equal.
    const Lane first = kFirstReach * size_around(slot, j, x) * (1.0 + 0.3 * scatter(j, Lane(1)));
    const Lane size =
        select(last == 0.0, first, abs(last) * select(sign * last > 0.0, Lane(2), Lane(0.4)));
    const Lane lower = slot[V::lower][j];
    const Lane upper = slot[V::upper][j];
    const Lane to = clamp(x + sign * size, lower, upper) + 0.0;
    set_if(lanes, slot[V::direction][j], select(sign == 0.0, 0.5 * last, sign * size));
    set_if(lanes, slot[V::value][j], to);
    moved = moved || (lanes && to != x);
  }
  slot.set(moved, S::domain_moves, moves + 1.0);
  begin_attempt(slot, moved);
  return moved;
}

// Attempt 1 starts just beside the given start and strictly inside the bounds, which is enough to
// leave a point of symmetry. Later ones start further and further away. An attempt that has ended
// above the incumbent is followed by one from there.
template <class Lane>
GRADPROJ_STAGE void try_again(const Slot<Lane>& slot, Mask<Lane> lanes, Mask<Lane> returning,
                              Mask<Lane> outdone) {
  const Lane attempt = slot[S::attempt] + 1.0;
  returning = returning && lanes;
  const Lane reach =
      keep(!returning, select(attempt == 1.0, Lane(kFirstReach), 0.1 * square(attempt)));
  for (int j = 0; j < slot.n(); ++j) {
    const Lane lower = slot[V::lower][j];
    const Lane upper = slot[V::upper][j];
    const Lane centre =
        select(outdone, slot[V::incumbent][j], clamp(slot[V::start][j], lower, upper));
    // Starts that are all tiny vouch for each other's units, though they may only stand for 0.
    set_if(lanes && !outdone && attempt >= 3.0, slot[V::first_unit][j],
           max(slot[V::first_unit][j], Lane(1)));
    const Lane size = size_around(slot, j, centre);
    const Lane from = max(centre - reach * size, lower);
    const Lane to = min(centre + reach * size, upper);
    const Lane share = 0.5 + 0.49 * scatter(j, attempt);
    set_if(lanes, slot[V::value][j], clamp(from + share * (to - from), lower, upper) + 0.0);
  }
  // A minimum that was lost by a nudge is not nudged again.
  const Mask<Lane> was_nudged = slot[S::nudged_objective] <= slot[S::incumbent_objective] +
                                                                 negligible_change(slot) +
                                                                 100.0 * slot[S::rounding];
  slot.set(lanes, S::attempt, attempt);
  slot.set(lanes, S::domain_moves, 0);
  slot.set(returning, S::incumbent_tried, 1);
  begin_attempt(slot, lanes);
  slot.set(returning && was_nudged, S::nudges, kMaxNudges);
  slot.set(returning && was_nudged, S::nudged_objective, slot[S::incumbent_objective]);
  // Its steps keep close to the rows, as they do after a restoration.
  slot.set(lanes && outdone, S::restorations, 1);
}

}  // namespace gradproj::kernels
