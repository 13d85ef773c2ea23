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
    const Mask<Lane> leaving = on(Course::solved) || on(Course::near) || on(Course::abandoned);
    if (any(leaving)) begin_instance(s, leaving);
  }
};

// The stages measure the start of an instance that has been handed over, as they do any other. It
// gives them their units, and the value that an optimum must not be worse than. Then they jump to
// the point that came with it, if any.
struct TakeOver : Stage<SolverState, Phase::measured> {
  GRADPROJ_INLINE static bool serves(const Problem& problem) {
    return problem.path != CompiledPath::off;
  }

  template <class Lane>
  GRADPROJ_STAGE static void run(SolverState<Lane>& s, Mask<Lane> active) {
    Handover<Lane>& handover = s.handover;
    active = active && !handover.is(Course::taken_over);
    if (!any(active)) return;

    const Mask<Lane> inspecting = active && handover.is(Course::inspecting);
    if (any(inspecting)) {
      review_units(s, inspecting);
      grant_optimal(s, inspecting);
      s.result.record(inspecting, s);
      s.instance.move_to(inspecting, Phase::finished);
      s.instance.move_to(inspecting && s.instance.is_optimal(), Phase::solved);
    }

    const Mask<Lane> solved = active && handover.is(Course::solved);
    const Mask<Lane> jumping = solved || (active && handover.is(Course::near));
    if (any(jumping)) jump(s, jumping);
    handover.set_course(active, Course::taken_over);
    handover.set_course(solved, Course::inspecting);
  }

 private:
  template <class Lane>
  GRADPROJ_INLINE static void jump(SolverState<Lane>& s, Mask<Lane> lanes) {
    const int n = s.n();
    const ConstVec<Lane> point = s.handover.point();
    copy_if(lanes, s.model.trial_point(), point, n);
    for (int k = 0; k < n + s.m(); ++k) {
      const Lane side =
          k < n ? sign_of<Lane>(point[k] == s.model.lower()[k], point[k] == s.model.upper()[k])
                : sign_of<Lane>(point[k] > 0.0, point[k] < 0.0);
      set_if(lanes, s.qp.side[k], side);
      if (k < n) continue;
      set_if(lanes, s.model.trial_multiplier()[k], point[k]);
    }
    s.model.set_residual_curvature(lanes, lanes);
    s.step.kind.set(lanes, StepKind::crossover);
    // The jump counts as the last step.
    s.instance.set_iterations(lanes, s.handover.steps() - 1.0);
    s.instance.move_to(lanes, Phase::trial);
  }
};

}  // namespace gradproj::kernels
