// The sides of the constraints, as the model gives them to every instance (Problem::sides).
#pragma once

#include "kernels/core/evaluation.hpp"

namespace gradproj::kernels {

// One finite side of an inequality.
struct PathSide {
  int constraint;
  bool is_lower;

  GRADPROJ_INLINE int index() const { return 2 * constraint + (is_lower ? 0 : 1); }

  // A number along the inward normal, as one along the constraint's gradient. And back.
  template <class Lane>
  GRADPROJ_INLINE Lane oriented(Lane value) const {
    return is_lower ? value : -value;
  }

  template <class Lane>
  GRADPROJ_INLINE Lane bound(const Evaluation<Lane>& model) const {
    return is_lower ? model.lower()[constraint] : model.upper()[constraint];
  }

  // Negative beyond it.
  template <class Lane>
  GRADPROJ_INLINE Lane distance(const Evaluation<Lane>& model, Lane value) const {
    return is_lower ? value - bound(model) : bound(model) - value;
  }
  template <class Lane>
  GRADPROJ_INLINE Lane distance(const Evaluation<Lane>& model) const {
    return distance(model, model.value()[constraint]);
  }

  // The value, or the nearest that is at least `margin` inside.
  template <class Lane>
  GRADPROJ_INLINE Lane keep_inside(const Evaluation<Lane>& model, Lane value, Lane margin) const {
    return is_lower ? max(value, bound(model) + margin) : min(value, bound(model) - margin);
  }
};

template <class Visit>
GRADPROJ_INLINE void for_each_side(const Problem& problem, int k, Visit visit) {
  if (problem.sides.has_lower(k)) visit(PathSide{k, true});
  if (problem.sides.has_upper(k)) visit(PathSide{k, false});
}

// An instance's data may make a side infinite, or two sides equal.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> has_the_models_sides(const Evaluation<Lane>& model) {
  const SidePattern& sides = model.problem.sides;
  Mask<Lane> same = all_lanes<Lane>();
  for (int k = 0; k < model.n() + model.m(); ++k) {
    if (sides.has_lower(k) && sides.has_upper(k)) same = same && model.is_inequality(k);
    for_each_side(model.problem, k,
                  [&](PathSide side) { same = same && is_finite(side.bound(model)); });
  }
  return same;
}

}  // namespace gradproj::kernels
