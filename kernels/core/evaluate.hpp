// Brings an Evaluation up to date with its trial point. `occupied` only saves work on empty lanes.
#pragma once

#include "kernels/core/products.hpp"

namespace gradproj::kernels {

// The constant rows times the trial point, which the tape needs first. A device may use cuBLAS.
template <class Lane>
GRADPROJ_STAGE void multiply_constant_rows(Evaluation<Lane>& model, Mask<Lane> occupied) {
  const Problem& problem = model.problem;
  const Vec<Lane> trial = model.trial_point();
  multiply_rows(model, occupied, problem.jacobian.first_constant_row, problem.product_end, trial,
                trial.from(problem.first_product));
}

// The lanes in which all of the model's functions have a derivative at the trial point.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> is_smooth(const Evaluation<Lane>& model) {
  return model.ask(Segment::singularities)[0] == 0.0;
}

template <class Lane>
GRADPROJ_INLINE Mask<Lane> has_finite_derivatives(const Evaluation<Lane>& model) {
  Lane total = 0;
  for (int k = 0; k < model.problem.jacobian_size; ++k) total += model.jacobian()[k];
  for (int j = 0; j < model.n(); ++j) {
    total += model.gradient()[j];
    if (model.problem.hessian_at_every_point) total += hessian_diagonal(model, j);
  }
  return is_finite(total);
}

template <class Lane>
GRADPROJ_STAGE void differentiate_with_strong_zeros(Evaluation<Lane>& model, Mask<Lane> lanes) {
  lanes = lanes && !has_finite_derivatives(model);
  if (any(lanes)) lanes = lanes && is_smooth(model);
  if (!any(lanes)) return;
  model.run_with_strong_zeros(no_lanes<Lane>(), Segment::values, Segment::values);
  model.run_with_strong_zeros(lanes, Segment::gradients, Segment::hessian);
}

// Follows each evaluation. A zero in the data, or an exp that overflows, puts 0 times infinity into
// the chain rule of a smooth function. The derivatives are then computed again, with 0 for those
// products. Most instances never need it, so one is looked at only once it has been found to.
template <class Lane>
GRADPROJ_INLINE void repair_derivatives(Evaluation<Lane>& model, Mask<Lane> occupied) {
  if (!has_segment(model.problem, Segment::singularities)) return;
  const Mask<Lane> lanes = model.uses_strong_zeros() && occupied;
  if (any(lanes)) differentiate_with_strong_zeros(model, lanes);
}

// The whole evaluation, from within a stage.
template <class Lane>
GRADPROJ_INLINE void evaluate_again(Evaluation<Lane>& model, Mask<Lane> occupied) {
  multiply_constant_rows(model, occupied);
  model.run_with_strong_zeros(no_lanes<Lane>(), Segment::values, Segment::hessian);
  repair_derivatives(model, occupied);
}

template <class Lane>
GRADPROJ_INLINE void evaluate_final_hessian(Evaluation<Lane>& model) {
  const Mask<Lane> smooth =
      has_segment(model.problem, Segment::singularities) ? is_smooth(model) : no_lanes<Lane>();
  model.run_with_strong_zeros(smooth, Segment::final_hessian, Segment::final_hessian);
}

// Whether the objective and every row have a value at the trial point.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> has_finite_values(const Evaluation<Lane>& model) {
  Lane total = abs(model.objective());
  for (int k = model.n(); k < model.n() + model.m(); ++k) total += abs(model.value()[k]);
  return is_finite(total);
}

}  // namespace gradproj::kernels
