// Where the compiled path meets the stages.
#pragma once

#include "kernels/compiled/opening.hpp"
#include "kernels/compiled/projected_round.hpp"
#include "kernels/compiled/verdict.hpp"

namespace gradproj::kernels {

// The path on plain lanes, for the reference back end and wherever no code can be emitted.
struct CompiledRounds : Stage<PathState, Phase::compiled> {
  GRADPROJ_INLINE static bool serves(const Problem& problem) {
    return problem.path == CompiledPath::uncompiled;
  }

  template <class Lane>
  GRADPROJ_STAGE static void run(PathState<Lane>& s, Mask<Lane> active) {
    const auto on = [&](Course course) { return active && s.handover.is(course); };
    // The earliest round goes first, so that the lanes of a pack take the later ones together.
    do {
      if (any(on(Course::opening))) {
        begin_instance(s, on(Course::opening));
        Opening::run(s, on(Course::opening));
      } else if (any(on(Course::barrier))) {
        BarrierRound::run(s, on(Course::barrier));
      } else if (any(on(Course::projecting))) {
        ProjectedRound::run(s, on(Course::projecting));
      } else if (any(on(Course::judging))) {
        Verdict::run(s, on(Course::judging));
      } else {
        break;
      }
    } while (!s.problem.traced);

    s.instance.move_to(on(Course::finished), Phase::finished);
    const Mask<Lane> leaving = on(Course::solved) || on(Course::abandoned);
    if (any(leaving)) begin_instance(s, leaving);
  }
};

// Brings a point that the path has solved to the stage Inspect. The start is measured first, as any
// other is, since the units come from there.
struct TakeOver : Stage<SolverState, Phase::measured> {
  GRADPROJ_INLINE static bool serves(const Problem& problem) {
    return problem.path != CompiledPath::off && inspects_solutions(problem);
  }

  template <class Lane>
  GRADPROJ_STAGE static void run(SolverState<Lane>& s, Mask<Lane> active) {
    const Mask<Lane> arrived = active && s.handover.is(Course::inspecting);
    if (any(arrived)) {
      review_units(s, arrived);
      grant_optimal(s, arrived);
      s.result.record(arrived, s);
      s.instance.move_to(arrived, Phase::finished);
      s.instance.move_to(arrived && s.instance.is_optimal(), Phase::solved);
    }

    const Mask<Lane> jumping = active && s.handover.is(Course::solved);
    if (!any(jumping)) return;
    try_handover_point(s, jumping);
    s.model.set_residual_curvature(jumping, jumping);
    s.step.kind.set(jumping, StepKind::forced);
    // The jump counts as the last step.
    s.instance.set_iterations(jumping, s.handover.steps() - 1.0);
    s.instance.move_to(jumping, Phase::trial);
    s.handover.set_course(jumping, Course::inspecting);
  }
};

}  // namespace gradproj::kernels
