#pragma once

#include "kernels/core/handover.hpp"
#include "kernels/globalization/domain_search.hpp"
#include "kernels/globalization/l1_merit.hpp"
#include "kernels/globalization/restoration.hpp"
#include "kernels/globalization/second_order_correction.hpp"
#include "kernels/globalization/step_control.hpp"
#include "kernels/optimality/second_order_check.hpp"
#include "kernels/slot/stage.hpp"
#include "kernels/slot/wait_for_lanes.hpp"
#include "kernels/termination/incumbent.hpp"
#include "kernels/termination/result.hpp"

namespace gradproj::kernels {

// The ingredients that every method has. Even one that takes other steps needs Newton's to find a
// feasible point and to judge a minimum. Only stages, which join the ingredients up, see them all.
template <class Lane>
struct SolverState : Core<Lane> {
  Progress<Lane> progress;
  Incumbent<Lane> incumbent;
  Result<Lane> result;
  Bfgs<Lane> bfgs;
  Subproblem<Lane> qp;
  NullSpaceBasis<Lane> basis;
  BlockPivoting<Lane> pivoting;
  WaitForLanes<Lane> basis_wait;
  L1Merit<Lane> merit;
  StepControl<Lane> control;
  SecondOrderCorrection<Lane> correction;
  Restoration<Lane> restoration;
  SecondOrderCheck<Lane> second_order;
  DomainSearch<Lane> domain;
  Handover<Lane> handover;

  GRADPROJ_INLINE explicit SolverState(RowAllocator<Lane>& rows)
      : Core<Lane>(rows),
        progress(rows),
        incumbent(rows),
        result(rows),
        bfgs(rows),
        qp(rows),
        basis(rows),
        pivoting(rows),
        basis_wait(rows),
        merit(rows),
        control(rows),
        correction(rows),
        restoration(rows),
        second_order(rows),
        domain(rows),
        handover(rows) {}
};

// Follows each step. A point's rounding error is kept only while it is being confirmed.
template <class Lane>
GRADPROJ_INLINE void track_progress(SolverState<Lane>& s, Mask<Lane> lanes) {
  s.progress.track(lanes, s);
  s.iterate.forget_rounding(lanes && !s.qp.confirming());
}

// Follows each line search on the merit function.
template <class Lane>
GRADPROJ_INLINE void learn_from_line_search(SolverState<Lane>& s, Mask<Lane> lanes) {
  s.control.adapt(lanes, s.step, s.model.restoring());
  s.merit.remember_decrease(lanes, s);
}

}  // namespace gradproj::kernels
