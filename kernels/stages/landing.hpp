// The end of the barrier steps. Nothing has watched over them, so their point is taken only if it
// is close to a KKT point. From any other, with its wild multipliers, the usual steps would do
// worse than from the model's own start, and so that is where they begin.
#pragma once

#include "kernels/stages/barrier.hpp"
#include "kernels/stages/scales.hpp"
#include "kernels/stages/start.hpp"

namespace gradproj::kernels {

// Puts each side in the working set whose force is larger than its slack, in the model's units.
// Returns the lanes whose point and forces nearly meet the KKT conditions.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> read_off_working_set(const Slot<Lane>& slot, Mask<Lane> lanes) {
  const int n = slot.n();
  const Lane unit = barrier_unit(slot, slot[S::gradient_size]);
  const Vec<Lane> residual = slot.work(0);
  lagrangian_gradient(slot, lanes, slot[V::multiplier], residual);
  Mask<Lane> close = lanes;
  for (int k = 0; k < n + slot.m(); ++k) {
    const Lane norm = slot[V::norm][k];
    Lane held = 0;
    Lane y = 0;
    for_each_side(slot, lanes, k, [&](const BarrierSide<Lane>& side) {
      set_if(side.present && side.force * square(norm) > unit * side.slack, held, side.oriented(1));
      y += keep(side.present, side.oriented(side.force));
      close = close && (!side.present ||
                        (side.distance >= -0.01 * norm && side.slack * side.force <= 0.01 * unit));
    });
    if (k < n)
      close = close && (slot[V::side][k] != 0.0 || abs(residual[k] - y) * norm <= 0.1 * unit);
    set_if(lanes, slot[V::side][k], held);
  }
  return close;
}

struct Land {
  static constexpr Phase kPhase = Phase::centered;
  GRADPROJ_INLINE static bool serves(const Problem& problem) {
    return problem.guess == Guess::barrier;
  }

  template <class Lane>
  GRADPROJ_STAGE static void run(const Slot<Lane>& slot, Mask<Lane> active) {
    // The usual steps cost a pack as much as they cost one lane, so its lanes begin them together.
    constexpr double kLongestWait = 20;
    slot.set(active, S::rounds_waited, slot[S::rounds_waited] + 1.0);
    const bool go = Neighbours<Lane>::any_in(active && slot[S::rounds_waited] > kLongestWait) ||
                    Neighbours<Lane>::among(active) == Neighbours<Lane>::kCount;
    if (!go) return;

    const Mask<Lane> finite = active && measure_scales(slot, active, true).finite;
    const Mask<Lane> landed = read_off_working_set(slot, finite);
    slot.set(landed, S::rounds_waited, 0);
    slot.set(landed, S::cuts, 0);
    slot.set(landed, S::best_error, kInfinity);
    slot.set(landed, S::step_kind, code(StepKind::landing));
    slot.move_to(landed, Phase::accepted);

    const Mask<Lane> lost = active && !landed;
    if (!any(lost)) return;
    // Only an instance that has taken no step begins a barrier.
    slot.set(lost, S::iterations, slot[S::iterations] + 1.0);
    begin_at_the_start(slot, lost);
  }
};

}  // namespace gradproj::kernels
