#pragma once

#include "kernels/driver/solver_state.hpp"
#include "kernels/globalization/backtracking.hpp"

namespace gradproj::kernels {

// Takes the trial point if the merit function accepts it, and else picks the next.
struct LineSearch : Stage<SolverState, Phase::trial> {
  template <class Lane>
  GRADPROJ_STAGE static void run(SolverState<Lane>& s, Mask<Lane> trying) {
    const Mask<Lane> active = trying && s.step.is_judged_by_merit();
    if (!any(active)) return;
    const TrialMerit<Lane> trial = s.merit.at_trial_point(s);
    const Mask<Lane> accepted = active && s.merit.accepts(s, trial);
    s.step.merit_drop.set(accepted,
                          keep(s.step.is(StepKind::search), -(trial.merit - s.step.merit())));
    s.instance.move_to(accepted, Phase::accepted);

    Mask<Lane> refused = active && !accepted;
    const Mask<Lane> correctable = refused && trial.finite && s.correction.is_available();
    s.correction.withdraw(active);
    if (any(correctable))
      refused =
          refused && !SecondOrderCorrection<Lane>::apply(s, s.qp, s.basis, s.pivoting, correctable);
    if (any(refused))
      backtrack(s, s.control, s.qp, refused, backtracking_ratio(s.step, trial.merit, trial.finite));
  }
};

}  // namespace gradproj::kernels
