#pragma once

#include "kernels/core/step.hpp"
#include "kernels/termination/termination.hpp"

namespace gradproj::kernels {

// Steps in which the KKT error has not halved. A short plateau is slow enough to look for a cause,
// and on a long one a point counts as not improvable.
inline constexpr double kShortPlateau = 4;
inline constexpr double kLongPlateau = 20;
static_assert(kShortPlateau < kLongPlateau);

// Steps in a row that have changed nothing. A suspect point is examined with the allowances for
// rounding, and a stuck one may be accepted with them. Both must come before the attempt has
// stalled.
inline constexpr double kIdleUntilSuspect = 2;
inline constexpr double kIdleUntilStuck = 3;
inline constexpr double kIdleUntilStalled = 6;
static_assert(kIdleUntilSuspect <= kIdleUntilStuck && kIdleUntilStuck < kIdleUntilStalled);

// Whether the steps still get anywhere.
template <class Lane>
class Progress {
 public:
  GRADPROJ_INLINE explicit Progress(RowAllocator<Lane>& rows)
      : idle_(rows),
        plateau_(rows),
        best_error_(rows),
        next_checkpoint_(rows),
        checkpoint_objective_(rows),
        checkpoint_violation_(rows) {}

  GRADPROJ_INLINE void begin_attempt(Mask<Lane> lanes, const Instance<Lane>& instance) {
    restart(lanes);
    next_checkpoint_.set(lanes, instance.iterations() + kCheckpointInterval);
    checkpoint_objective_.set(lanes, kInfinity);
    checkpoint_violation_.set(lanes, 0);
  }

  // For another objective.
  GRADPROJ_INLINE void restart(Mask<Lane> lanes) {
    idle_.set(lanes, 0);
    plateau_.set(lanes, 0);
    forget_best_error(lanes);
  }

  // After a jump, the next point counts as progress whatever its error.
  GRADPROJ_INLINE void forget_best_error(Mask<Lane> lanes) { best_error_.set(lanes, kInfinity); }

  GRADPROJ_INLINE Lane idle() const { return idle_(); }  // steps in a row that changed nothing
  GRADPROJ_INLINE Lane plateau() const {
    return plateau_();
  }  // steps since the KKT error last halved
  GRADPROJ_INLINE Mask<Lane> is_slow() const {
    return plateau_() >= kShortPlateau || idle_() > 0.0;
  }
  GRADPROJ_INLINE Mask<Lane> is_on_long_plateau() const { return plateau_() >= kLongPlateau; }
  GRADPROJ_INLINE Mask<Lane> is_stuck() const { return idle_() >= kIdleUntilStuck; }
  GRADPROJ_INLINE Mask<Lane> has_stalled() const { return idle_() >= kIdleUntilStalled; }

  // Follows each step.
  GRADPROJ_INLINE void track(Mask<Lane> lanes, const Core<Lane>& core) {
    // Changes that are rounding error: of the merit, beside itself and beside f's unit, and of x.
    constexpr double kMeritNoise = 1e-13;
    constexpr double kObjectiveNoise = 1e-18;
    constexpr double kPointNoise = 1e-14;
    const Iterate<Lane>& iterate = core.iterate;
    const Step<Lane>& step = core.step;
    const Mask<Lane> restoring = core.model.restoring();
    const Lane error = select(restoring, iterate.relative_violation(), iterate.kkt_error());
    const Mask<Lane> halved = error < 0.5 * best_error_();
    best_error_.set(lanes && halved, error);
    plateau_.set(lanes, keep(!halved, plateau_() + 1.0));

    const Lane noise =
        kMeritNoise * abs(step.merit()) +
        keep(!restoring, kObjectiveNoise * iterate.objective_unit() + iterate.rounding());
    const Mask<Lane> moved =
        step.length() * step.size() > kPointNoise && abs(step.merit_drop()) > noise;
    idle_.set(lanes, keep(!halved && !moved, idle_() + 1.0));
  }

  // The iteration at which pass_checkpoint() is due.
  GRADPROJ_INLINE Lane next_checkpoint() const { return next_checkpoint_(); }

  // Returns the lanes that have gained nothing since the last one.
  GRADPROJ_INLINE Mask<Lane> pass_checkpoint(Mask<Lane> lanes, const Point<Lane>& at) {
    // A violation that only creeps does not fall to this share of the last.
    constexpr double kLowerViolation = 0.9;
    const Mask<Lane> advanced =
        at.iterate.objective() < checkpoint_objective_() - negligible_change(at) ||
        at.iterate.relative_violation() < kLowerViolation * checkpoint_violation_();
    next_checkpoint_.set(lanes, at.instance.iterations() + kCheckpointInterval);
    checkpoint_objective_.set(lanes, at.iterate.objective());
    checkpoint_violation_.set(lanes, at.iterate.relative_violation());
    return lanes && !advanced;
  }

 private:
  // An attempt may use all the iterations, for as long as it gets anywhere in each this many.
  static constexpr double kCheckpointInterval = 300;
  static_assert(kCheckpointInterval > kLongPlateau);

  Cell<Lane> idle_;
  Cell<Lane> plateau_;
  Cell<Lane> best_error_;
  Cell<Lane> next_checkpoint_;
  Cell<Lane> checkpoint_objective_;
  Cell<Lane> checkpoint_violation_;
};

}  // namespace gradproj::kernels
