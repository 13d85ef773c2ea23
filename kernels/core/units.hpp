#pragma once

#include "kernels/core/evaluation.hpp"

namespace gradproj::kernels {

template <class Lane>
class UnitFit;

// Its inverse square is still far from overflow.
inline constexpr double kLeastUnit = 1e-100;

// The unit of each variable: the size that it is taken to have while it is near zero. Units come
// from the model's own numbers (kernels/units), so a model that is written in other units takes the
// same steps to the same verdict.
template <class Lane>
class Units {
 public:
  GRADPROJ_INLINE explicit Units(RowAllocator<Lane>& rows)
      : unfitted_(rows), first_(rows, rows.n), current_(rows, rows.n) {}

  // For a new instance, whose trial point is its start.
  GRADPROJ_INLINE void reset(Mask<Lane> lanes, const Evaluation<Lane>& model) {
    for (int j = 0; j < model.n(); ++j) set_if(lanes, first_[j], abs(model.value()[j]));
    unfitted_.raise(lanes);
  }

  // Each revision begins again from the first units, which are 0 while nothing is known.
  GRADPROJ_INLINE ConstVec<Lane> first() const { return first_(); }
  GRADPROJ_INLINE ConstVec<Lane> current() const { return current_(); }
  GRADPROJ_INLINE void set_first(Mask<Lane> lanes, int j, Lane unit) {
    set_if(lanes, first_[j], unit);
  }
  GRADPROJ_INLINE void set_current(Mask<Lane> lanes, int j, Lane unit) {
    set_if(lanes, current_[j], unit);
  }

  // The scale of variable j at the trial point: its size, or its unit, but no more than lies
  // between its bounds.
  GRADPROJ_INLINE Lane natural_scale(const Evaluation<Lane>& model, int j) const {
    const Lane width = model.upper()[j] - model.lower()[j];
    const Lane size = max(abs(model.value()[j]), current_[j]);
    return select(width > kTiny, min(size, width), size);
  }

 private:
  friend class UnitFit<Lane>;

  Flag<Lane> unfitted_;  // whether the first units are still the bare start
  Array<Lane> first_;
  Array<Lane> current_;
};

}  // namespace gradproj::kernels
