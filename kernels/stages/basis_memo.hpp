#pragma once

#include "kernels/algebra.hpp"

namespace gradproj::kernels {

// Where the Hessian and the rows are shared, an unshifted basis depends only on the working set and
// the scales. Most instances start with the same, so a slot keeps its last first basis. Using it
// gives the very bits that building it again would.
template <class Lane>
class BasisMemo {
 public:
  GRADPROJ_INLINE explicit BasisMemo(const Slot<Lane>& slot) : slot_(slot), n_(slot.n()) {}

  GRADPROJ_INLINE Mask<Lane> applies(Mask<Lane> lanes) const {
    const Problem& problem = slot_.problem;
    const bool shared = problem.quadratic && problem.has_hessian && problem.scaled &&
                        problem.hessian_size > 0 && problem.hessian.first_shared_row == 0 &&
                        problem.jacobian.first_shared_row == 0;
    return lanes && slot_.is(StepKind::start) && !slot_.flag(S::use_secant) && shared;
  }

  // Returns the lanes whose basis it has restored.
  GRADPROJ_INLINE Mask<Lane> recall(Mask<Lane> lanes) const {
    Mask<Lane> same = lanes && slot_.flag(S::memo_spread);
    Lane held = 0;
    for (int k = 0; k < n_ + slot_.m(); ++k) held += keep(slot_[V::side][k] != 0.0, Lane(1));
    for (int i = 0; i < n_; ++i) {
      const Lane owner = slot_[V::memo_owner][i];
      same = same && slot_[V::memo_scale][i] == slot_[V::scale][i];
      for_each_distinct(owner, same && owner >= 0.0, [&](int k, Mask<Lane> holders) {
        held -= keep(holders, select(slot_[V::side][k] != 0.0, Lane(1), Lane(kNaN)));
      });
    }
    same = same && held == 0.0;
    if (!any(same)) return same;
    copy_if(same, slot_[V::basis], slot_[V::secant], n_ * n_);
    copy_if(same, slot_[V::owner], slot_[V::memo_owner], n_);
    slot_.set(same, S::spread, slot_[S::memo_spread]);
    return same;
  }

  GRADPROJ_INLINE void keep_basis(Mask<Lane> lanes) const {
    if (!any(lanes)) return;
    copy_if(lanes, slot_[V::secant], slot_[V::basis], n_ * n_);
    copy_if(lanes, slot_[V::memo_owner], slot_[V::owner], n_);
    copy_if(lanes, slot_[V::memo_scale], slot_[V::scale], n_);
    slot_.set(lanes, S::memo_spread, slot_[S::spread]);
  }

 private:
  const Slot<Lane>& slot_;
  int n_;
};

}  // namespace gradproj::kernels
