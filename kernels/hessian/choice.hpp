// Which matrix C stands for the Lagrangian's Hessian: the exact one, or its BFGS estimate.
#pragma once

#include "kernels/hessian/bfgs.hpp"

namespace gradproj::kernels {

// The violation of linear rows has no curvature, whatever the objective's may be.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> restores_linear_rows(const Evaluation<Lane>& model) {
  return model.restoring() && model.problem.linear_rows;
}

// Brings the estimate up to date where it is needed, and tells the scaling the size of C. A method
// that evaluates no Hessian for its steps has one in the lanes that are `confirming` a minimum.
template <class Lane>
GRADPROJ_INLINE void choose_hessian(Core<Lane>& core, Bfgs<Lane>& bfgs, Mask<Lane> lanes,
                                    Mask<Lane> confirming) {
  const Problem& problem = core.problem;
  const Mask<Lane> flat = restores_linear_rows(core.model);
  core.scaling.set_curvature(lanes && flat, 0);
  const Mask<Lane> exact = flat || (is_finite(core.scaling.curvature()) && problem.has_hessian &&
                                    (confirming || problem.hessian_at_every_point));
  bfgs.set_aside(lanes && exact);
  const Mask<Lane> estimated = lanes && !exact;
  if (any(estimated)) core.scaling.set_curvature(estimated, bfgs.update(estimated, core));
}

// product = C vector.
template <class Lane>
GRADPROJ_STAGE void multiply_by_hessian(const Evaluation<Lane>& model, const Bfgs<Lane>& bfgs,
                                        Mask<Lane> lanes, ConstVec<Lane> vector,
                                        Vec<Lane> product) {
  const int n = model.n();
  // A constant Hessian is the objective's alone, and has not been multiplied by its weight.
  const Mask<Lane> applies = !restores_linear_rows(model);
  fill(product, 0, n);
  if (any(lanes && applies)) add_hessian_product(model, lanes, vector, product);
  if (any(lanes && !applies)) fill_if(!applies, product, 0, n);

  const Mask<Lane> estimated = lanes && bfgs.in_use();
  if (!any(estimated)) return;
  const ConstMatrix<Lane> estimate = bfgs.estimate();
  for (int i = 0; i < n; ++i) set_if(estimated, product[i], dot(estimate[i], vector, n));
}

}  // namespace gradproj::kernels
