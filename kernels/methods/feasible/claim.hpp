#pragma once

#include "kernels/termination/termination.hpp"

namespace gradproj::kernels {

// A feasible-point method only claims a point. methods/feasible/verdict.hpp judges it.
template <class Lane>
class Claim {
 public:
  // What becomes of the instance if the claim is refused.
  enum class Reason : int {
    converged,  // the method goes on
    out_of_iterations,
    no_progress,  // so its point has the allowances for rounding
  };

  GRADPROJ_INLINE explicit Claim(RowAllocator<Lane>& rows)
      : reason_(rows), examined_(rows), worthy_error_(rows) {}

  GRADPROJ_INLINE void reset(Mask<Lane> lanes, double tolerance) {
    worthy_error_.set(lanes, tolerance);
  }

  GRADPROJ_INLINE Mask<Lane> is_worth_making(const Point<Lane>& at) const {
    return is_feasible(at) && is_polished(at) &&
           at.iterate.relative_stationarity() <= worthy_error_();
  }

  GRADPROJ_INLINE void make(Instance<Lane>& instance, Mask<Lane> lanes, Reason reason) {
    reason_.set(lanes, reason);
    instance.move_to(lanes, Phase::claimed);
  }

  GRADPROJ_INLINE Mask<Lane> is(Reason reason) const { return reason_.is(reason); }
  GRADPROJ_INLINE Mask<Lane> is_final() const { return is(Reason::no_progress); }

  // With the method's own measure of the point, before the verdict takes its own.
  GRADPROJ_INLINE void note_heard(Mask<Lane> lanes, const Iterate<Lane>& iterate) {
    // A verdict costs many steps, so the next must be this much better.
    constexpr double kNextClaim = 0.03;
    worthy_error_.set(lanes, kNextClaim * iterate.relative_stationarity());
  }

  // Whether the last claim passed the KKT check, so that the Newton step from it was examined.
  GRADPROJ_INLINE Mask<Lane> was_examined() const { return examined_(); }
  GRADPROJ_INLINE void note_examined(Mask<Lane> lanes, Mask<Lane> examined) {
    examined_.set(lanes, examined);
  }

 private:
  Choice<Lane, Reason> reason_;
  Flag<Lane> examined_;
  Cell<Lane> worthy_error_;
};

}  // namespace gradproj::kernels
