// What a point that passes the KKT check must still show to be called a minimum.
//
// Most points arrive by a full, unmodified Newton step, which has shown it already. The others are
// confirmed: the step from them is computed once more, undamped and without the weakly active
// constraints. That finds negative curvature, and also a narrow valley, along which a small
// gradient still promises a decrease. A point that may be a saddle is perturbed, and the usual
// steps then either leave it or come back. That also settles the case in which weakly active
// constraints block the direction, which has no cheap test.
#pragma once

#include "kernels/optimality/curvature.hpp"
#include "kernels/optimality/newton_decrement.hpp"
#include "kernels/termination/progress.hpp"

namespace gradproj::kernels {

// How far a perturbation or a probe goes, in the scaled variables.
inline constexpr double kProbeLength = 0.03;

// A value of f is lower than another if it is so by this many negligible changes.
inline constexpr double kClearGain = 100;

// Whether further steps can still improve the point.
template <class Lane>
struct Outlook {
  Mask<Lane> exhausted;  // the step promises nothing, or has long promised less than the tolerance
  Mask<Lane> settled;    // that, or its promise is out of reach
  Mask<Lane> wandering;  // the steps gain nothing, but have left the floor of their valley
};

// Sets `direction` for perturbation number `count` from a point. The first two go each way along
// `way`, in the lanes that have one. All get a scatter that points into the bounds. The two vectors
// may be the same.
template <class Lane>
GRADPROJ_INLINE void aim_perturbation(const Point<Lane>& at, Mask<Lane> lanes, Lane count,
                                      Mask<Lane> has_way, ConstVec<Lane> way, Lane length,
                                      Vec<Lane> direction) {
  constexpr double kScatterBesideWay = 0.003;  // enough to break a symmetry
  static_assert(kScatterBesideWay < kProbeLength);
  const Mask<Lane> directed = has_way && count < 2.0;
  const Lane along = select(count == 0.0, Lane(1), Lane(-1)) / at.scaling.size_of(way);
  const Lane spread =
      select(directed, kScatterBesideWay / length, select(count == 1.0, Lane(-1), Lane(1)));
  for (int j = 0; j < at.n(); ++j) {
    const Lane x = at.iterate.point()[j];
    const Lane scattered = spread * scatter(j, keep(count > 1.0, count)) * at.scaling.scale()[j];
    const Lane inward = select(x <= at.model.lower()[j], abs(scattered),
                               select(x >= at.model.upper()[j], -abs(scattered), scattered));
    const Lane move = keep(directed, along * way[j]) + inward;
    set_if(lanes, direction[j], keep(!is_strongly_active(at, j), length * move));
  }
}

template <class Lane>
class SecondOrderCheck {
 public:
  GRADPROJ_INLINE explicit SecondOrderCheck(RowAllocator<Lane>& rows)
      : doubted_(rows),
        settling_(rows),
        futile_steps_(rows),
        perturbations_(rows),
        perturbed_objective_(rows) {}

  GRADPROJ_INLINE void reset(Mask<Lane> lanes) {
    doubted_.clear(lanes);
    settling_.clear(lanes);
    futile_steps_.set(lanes, 0);
    perturbations_.set(lanes, 0);
    perturbed_objective_.set(lanes, kInfinity);
  }

  // Whether a step has shown that passing the KKT check is not enough here.
  GRADPROJ_INLINE Mask<Lane> is_doubted() const { return doubted_(); }

  // Returns the `candidates` that are worth confirming now. In a narrow valley every point passes
  // the check, and the usual steps are the way along it.
  GRADPROJ_INLINE Mask<Lane> worth_confirming(Mask<Lane> lanes, Mask<Lane> candidates,
                                              const Core<Lane>& core,
                                              const Progress<Lane>& progress) {
    if (!any(lanes && doubted_())) return candidates;
    const Mask<Lane> descending =
        progress.idle() == 0.0 &&
        abs(core.step.merit_drop()) > negligible_change(core) + core.iterate.rounding();
    candidates = candidates && !(doubted_() && descending) && !settling_();
    settling_.clear(lanes);
    return candidates;
  }

  GRADPROJ_INLINE Outlook<Lane> judge(Mask<Lane> lanes, const Core<Lane>& core,
                                      const Progress<Lane>& progress,
                                      const PredictedReduction<Lane>& predicted, Lane negligible) {
    // A point is on the floor of its valley if it is well within the tolerance, has long been idle,
    // or has so short a step.
    constexpr double kShareOfTolerance = 1e-2;
    constexpr double kIdleOnTheFloor = 8;
    static_assert(kIdleUntilStuck < kIdleOnTheFloor && kIdleOnTheFloor < kIdleUntilUnconfirmed);
    constexpr double kStepOnTheFloor = 1e-5;
    // A valley may go on for ever, as that of a sigmoid that can always be steeper. It is followed
    // for a long plateau after all that a step promises is within the tolerance. The gradient shows
    // more than the values do, so a few steps are taken even within their rounding.
    constexpr double kStepsWithinRounding = 2.5;
    // Only curved rows can keep the steps going at a point that they no longer improve.
    const Mask<Lane> stuck =
        progress.is_stuck() || (progress.is_on_long_plateau() && !core.problem.linear_rows);
    const Mask<Lane> nothing = predicted.nothing && passes_kkt_check_within_rounding(core);
    const double firm = kShareOfTolerance * core.problem.tolerance;
    const Mask<Lane> on_the_floor =
        (core.iterate.loose_violation() <= firm &&
         (core.iterate.relative_stationarity() <= firm || progress.idle() >= kIdleOnTheFloor)) ||
        core.step.size() <= kStepOnTheFloor;
    const Lane futility =
        select(predicted.within_rounding, Lane(kLongPlateau / kStepsWithinRounding), Lane(1));
    futile_steps_.set(lanes, keep(predicted.gain <= negligible, futile_steps_() + futility));
    const Mask<Lane> spent = futile_steps_() >= kLongPlateau;
    const Mask<Lane> ended = spent || (stuck && is_out_of_reach(core, predicted));
    const Mask<Lane> settled = nothing || (on_the_floor && ended);
    return {nothing || (on_the_floor && spent), settled, ended && !settled};
  }

  // The next step of a lane that is `settling` is a damped one, down to the floor of its valley.
  GRADPROJ_INLINE void note_doubt(Mask<Lane> lanes, Mask<Lane> settling, Mask<Lane> promising) {
    settling_.raise(settling);
    doubted_.set(lanes, settling || promising);
  }

  // From this point, or from one that is no worse.
  GRADPROJ_INLINE Lane perturbations() const { return perturbations_(); }
  GRADPROJ_INLINE Mask<Lane> was_perturbed() const { return perturbations_() > 0.0; }
  GRADPROJ_INLINE Mask<Lane> may_be_perturbed() const {
    return perturbations_() < kMostPerturbations;
  }
  GRADPROJ_INLINE void count_perturbation(Mask<Lane> lanes) { perturbations_.increment(lanes); }
  GRADPROJ_INLINE void end_perturbations(Mask<Lane> lanes) {
    perturbations_.set(lanes, kMostPerturbations);
  }
  GRADPROJ_INLINE void forget_futile_steps(Mask<Lane> lanes) { futile_steps_.set(lanes, 0); }

  // A point that is clearly lower than the last that was perturbed has its own perturbations.
  GRADPROJ_INLINE void restart_if_improved(Mask<Lane> lanes, Lane objective, Lane negligible) {
    const Mask<Lane> improved =
        lanes && objective < perturbed_objective_() - kClearGain * negligible;
    perturbations_.set(improved, 0);
    perturbed_objective_.set(improved, objective);
  }
  GRADPROJ_INLINE Lane perturbed_objective() const { return perturbed_objective_(); }
  GRADPROJ_INLINE void skip_perturbations(Mask<Lane> lanes, Lane objective) {
    end_perturbations(lanes);
    perturbed_objective_.set(lanes, objective);
  }

  // A candidate that has been idle for this long has stalled.
  static constexpr double kIdleUntilUnconfirmed = 2 * kIdleUntilStalled;

 private:
  // Each way along the direction of negative curvature, and one scatter.
  static constexpr double kMostPerturbations = 3;

  Flag<Lane> doubted_;
  Flag<Lane> settling_;
  Cell<Lane> futile_steps_;  // in a row, that were examined and promised no more than the tolerance
  Cell<Lane> perturbations_;
  Cell<Lane> perturbed_objective_;
};

}  // namespace gradproj::kernels
