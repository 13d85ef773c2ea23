#pragma once

#include "kernels/qp/active_set/uses_of_basis.hpp"
#include "kernels/qp/pivoting/block_pivoting.hpp"

namespace gradproj::kernels {

// Mayne and Polak (1982); Nocedal and Wright, section 15.6. The held rows miss their linear
// prediction by alpha^2 q. The correction takes the trial point back to them, and the search goes
// on along that arc.
template <class Lane>
class SecondOrderCorrection {
 public:
  GRADPROJ_INLINE explicit SecondOrderCorrection(RowAllocator<Lane>& rows) : available_(rows) {}

  // It needs the factors of its own step, so it can follow only that step's first trial.
  GRADPROJ_INLINE void offer(Mask<Lane> lanes) { available_.raise(lanes); }
  GRADPROJ_INLINE void withdraw(Mask<Lane> lanes) { available_.clear(lanes); }
  GRADPROJ_INLINE Mask<Lane> is_available() const { return available_(); }

  // Returns the lanes that have a new trial point.
  GRADPROJ_STAGE static Mask<Lane> apply(Core<Lane>& core, const Subproblem<Lane>& qp,
                                         const NullSpaceBasis<Lane>& basis,
                                         BlockPivoting<Lane>& pivoting, Mask<Lane> lanes) {
    // A shorter correction changes nothing. One that is longer than the step means that the rows
    // are far from quadratic there.
    constexpr double kLeastShareOfStep = 1e-9;
    Step<Lane>& step = core.step;
    const Lane alpha = step.length();
    const Mask<Lane> pivoted = qp.by_pivoting();
    if (any(lanes && pivoted)) pivoting.correct(core, qp, step, lanes && pivoted);
    if (any(lanes && !pivoted)) correct_by_basis(core.model, qp, basis, step, lanes && !pivoted);
    const Lane size = alpha * core.scaling.size_of(step.correction());
    const Mask<Lane> useful = lanes && size > kLeastShareOfStep * step.size() && size < step.size();
    fill_if(lanes && !useful, step.correction(), 0, core.n());
    if (any(useful)) place_trial(core, useful, alpha);
    return useful;
  }

 private:
  Flag<Lane> available_;
};

}  // namespace gradproj::kernels
