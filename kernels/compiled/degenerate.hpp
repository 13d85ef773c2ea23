// The two kinds of minimum that are common, and that one Newton step cannot show to be strict. The
// stages confirm both (driver/confirm.hpp), at many times the cost of all the rounds before. These
// are the same tests, for the plain cases. Any doubt still goes to the stages.
//
// - A flat minimum is one of many. Its reduced Hessian must be positive semidefinite, and its
//   residual nothing but rounding. A variable that is in no term is moved each way, in case it is
//   only stationary by symmetry, as 0 is for -x^4.
// - A creeping approach, as to 0 for x^4, may also end on an inflection, as for x^3. One step is
//   prolonged beyond it, and the next ones must come back.
#pragma once

#include "kernels/compiled/path_state.hpp"
#include "kernels/optimality/curvature.hpp"
#include "kernels/optimality/singular_edge.hpp"

namespace gradproj::kernels {

// The shift of a flat direction is so slight that a step this short means a residual of rounding.
inline constexpr double kFlatStep = 1e-7;

// What the rounding of a well-conditioned system leaves of a step.
inline constexpr double kRoundingStep = 1e-14;

// A prolonged step must be many of these, to get beyond the point that they lead to.
inline constexpr double kLongestCreep = 0.01 * kProbeLength;

// Whether the face's least curvature could be what rounding has left of none. The barrier can put a
// variable that far from a point of symmetry.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> has_faint_curvature(const PathState<Lane>& s) {
  return s.qp.inverse_trace() * axial_range(s) > kIllConditioned;
}

// In a fit, a direction with no curvature that can be seen is as a rule a narrow valley.
GRADPROJ_INLINE bool may_end_on_flat_minimum(const Problem& problem) {
  return !problem.sum_of_squares && !problem.constant_objective;
}

// Follows each projected step. A start that has hardly moved may be stationary by symmetry.
template <class Lane>
GRADPROJ_INLINE void note_flat_minimum(PathState<Lane>& s, Mask<Lane> lanes) {
  constexpr double kNearlyThere = 0.05;  // units; further out, bad pivots are common
  s.path.flat.raise(lanes && s.qp.modified() && s.step.size() <= kNearlyThere &&
                    !is_on_try(s, Try::warm));
}

template <class Lane>
struct DegenerateVerdict {
  Mask<Lane> optimal;
  Mask<Lane> perturbed;  // the point has been moved, and is to be judged again
};

// `lanes` have passed the KKT check, and are not optimal at sight.
template <class Lane>
class DegenerateCheck {
 public:
  GRADPROJ_INLINE DegenerateCheck(PathState<Lane>& s, Mask<Lane> lanes)
      : s_(s), arrival_(s, s.qp, s.bfgs), check_(s.second_order) {
    lanes_ = lanes && arrival_.strongly_active && !s.qp.modified() && !may_be_on_singular_edge(s);
    no_worse_ = !s.incumbent.is_better_than(s);
  }

  GRADPROJ_INLINE DegenerateVerdict<Lane> judge_flat_minimum() {
    constexpr double kRoundingError = 1e-12;  // of the relative stationarity
    const Mask<Lane> flat = lanes_ && no_worse_ && arrival_.exact &&
                            s_.handover.steps() < kMostCompiledSteps && s_.path.flat() &&
                            s_.step.size() <= kFlatStep && arrival_.superlinear &&
                            s_.iterate.relative_stationarity() <= kRoundingError;
    restart_if_improved(flat);
    const Lane count = check_.perturbations();
    const Mask<Lane> may_move = flat && count < 2.0;
    const Lane length = select(count == 0.0, Lane(kProbeLength), Lane(-2 * kProbeLength));
    Mask<Lane> moved = no_lanes<Lane>();
    for (int j = 0; j < s_.n(); ++j) {
      const Mask<Lane> blind = may_move && is_blind_to(j);
      const Lane x =
          mul_add(length * scatter(j, Lane(0)), s_.scaling.scale()[j], s_.model.value()[j]);
      set_if(blind, s_.handover.point()[j], clamp(x, s_.model.lower()[j], s_.model.upper()[j]));
      moved = moved || blind;
    }
    check_.count_perturbation(moved);
    s_.handover.set_steps(moved, s_.handover.steps() + 1.0);
    return {flat && !moved, moved};
  }

  // Returns the lanes that have come back, and asks the others for their prolonged step.
  GRADPROJ_INLINE Mask<Lane> judge_creeping_approach() {
    const Mask<Lane> creeping =
        lanes_ && !s_.path.flat() && shrinks_slowly(s_.step) && !is_saturated(s_, s_.qp);
    const Mask<Lane> there = next_step_is_negligible(s_, s_.qp, creeping) ||
                             (creeping && s_.step.size() <= kRoundingStep);
    restart_if_improved(there);
    const Mask<Lane> back = there && check_.was_perturbed() && no_worse_;
    const Mask<Lane> first = there && !check_.was_perturbed();
    s_.path.prolonging.raise(first);
    check_.count_perturbation(first);
    approaching_ = creeping;
    return back;
  }

  GRADPROJ_INLINE Mask<Lane> is_approaching() const { return approaching_; }

 private:
  GRADPROJ_INLINE void restart_if_improved(Mask<Lane> lanes) {
    check_.restart_if_improved(lanes, s_.iterate.objective(), negligible_change(s_));
  }

  GRADPROJ_INLINE Mask<Lane> is_blind_to(int j) const {
    return abs(s_.model.gradient()[j]) + abs(hessian_diagonal(s_.model, j)) == 0.0 &&
           s_.iterate.dual()[j] == 0.0 && s_.model.is_inequality(j);
  }

  PathState<Lane>& s_;
  Arrival<Lane> arrival_;
  SecondOrderCheck<Lane>& check_;
  Mask<Lane> lanes_;
  Mask<Lane> no_worse_;  // than any point that has been judged
  Mask<Lane> approaching_;
};

}  // namespace gradproj::kernels
