// What a basis gives beside a step.
#pragma once

#include "kernels/qp/active_set/null_space_basis.hpp"
#include "kernels/qp/subproblem.hpp"

namespace gradproj::kernels {

// direction = -(the sum of t t' over the free rows) vector. Returns -vector'direction.
template <class Lane>
GRADPROJ_INLINE Lane descend_on_face(const NullSpaceBasis<Lane>& basis, Mask<Lane> lanes,
                                     ConstVec<Lane> vector, Vec<Lane> direction) {
  const int n = basis.n();
  Lane length = 0;
  fill_if(lanes, direction, 0, n);
  for (int i = 0; i < n; ++i) {
    const Mask<Lane> free = lanes && basis.is_free(i);
    if (!any(free)) continue;
    const Lane component = keep(free, dot(basis.row(i), vector, n));
    subtract_multiple_if(free, direction, component, basis.row(i), n);
    length = mul_add(component, component, length);
  }
  return length;
}

// The second-order correction. Each owned row moves one held row alone, so it is -sum q_i t_i.
template <class Lane>
GRADPROJ_INLINE void correct_by_basis(const Evaluation<Lane>& model, const Subproblem<Lane>& qp,
                                      const NullSpaceBasis<Lane>& basis, Step<Lane>& step,
                                      Mask<Lane> lanes) {
  for (int i = 0; i < basis.n(); ++i) {
    const Mask<Lane> holds_row = lanes && basis.holds_row(i);
    if (!any(holds_row)) continue;
    Lane miss = 0;
    for_each_distinct(basis.owner(i), holds_row, [&](int k, Mask<Lane> same) {
      set_if(same, miss, miss_of_row(model, step, qp, k));
    });
    subtract_multiple_if(holds_row, step.correction(), miss / square(step.length()), basis.row(i),
                         basis.n());
  }
}

// Measures the current point with the multipliers y_i = t_i'g of a basis that was built there.
template <class Lane>
GRADPROJ_STAGE void measure_with_basis_multipliers(Point<Lane>& at,
                                                   const NullSpaceBasis<Lane>& basis,
                                                   Mask<Lane> lanes) {
  at.model.clear_multipliers(lanes);
  for (int i = 0; i < at.n(); ++i) {
    for_each_distinct(basis.owner(i), lanes && basis.holds_row(i), [&](int k, Mask<Lane> same) {
      set_if(same, at.model.trial_multiplier()[k], dot(basis.row(i), at.model.gradient(), at.n()));
    });
  }
  at.iterate.measure_stationarity(lanes, at.model, at.scaling, at.problem.scaled);
}

// The sum of t' |diag H| t over the free rows. They have t'Ht = 1, so this is a condition number of
// the reduced Hessian that does not depend on the units.
template <class Lane>
GRADPROJ_INLINE Lane face_condition(const Evaluation<Lane>& model,
                                    const NullSpaceBasis<Lane>& basis) {
  Lane total = 0;
  for (int j = 0; j < basis.n(); ++j) {
    const Lane weight = abs(hessian_diagonal(model, j));
    for (int i = 0; i < basis.n(); ++i)
      total += keep(basis.is_free(i), weight * square(basis.row(i)[j]));
  }
  return total;
}

// Past this, the least curvature has too few digits left beside the rounding of H's entries.
inline constexpr double kIllConditioned = 1e10;

}  // namespace gradproj::kernels
