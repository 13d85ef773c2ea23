// Where an instance starts again after an attempt that has failed.
#pragma once

#include "kernels/driver/start.hpp"

namespace gradproj::kernels {

// Attempt 1 starts just beside the given start and strictly inside the bounds, which is enough to
// leave a point of symmetry. Later ones start further and further away. Those of the lanes
// `outdone` start around the incumbent instead, and those that are `returning` exactly on it.
template <class Lane>
GRADPROJ_STAGE void try_again(SolverState<Lane>& s, Mask<Lane> lanes, Mask<Lane> returning,
                              Mask<Lane> outdone) {
  constexpr double kMovePerSquaredAttempt = 0.1;
  // A start lies within this share of its interval from the middle, and so never at an end.
  constexpr double kScatter = 0.49;
  // Starts that are all tiny vouch for each other's units, though they may only stand for 0.
  constexpr double kFirstAttemptInUnitsOfOne = 3;
  const Lane attempt = s.instance.attempt() + 1.0;
  returning = returning && lanes;
  const Lane reach = keep(!returning, select(attempt == 1.0, Lane(kSlightMove),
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
  s.domain.reset(lanes);
  s.incumbent.note_tried(returning);
  begin_attempt(s, lanes);
  s.second_order.skip_perturbations(returning && was_perturbed, s.incumbent.objective());
  // It has left a feasible point for a worse one, so it is as wary of the rows as after a
  // restoration.
  s.restoration.count_setback(lanes && outdone);
}

}  // namespace gradproj::kernels
