// The BFGS estimate of the Lagrangian's Hessian, for where that is too costly or not finite.
#pragma once

#include "kernels/core/step.hpp"

namespace gradproj::kernels {

// The update with Powell's damping (Nocedal and Wright, procedure 18.2):
//
//   y <- theta y + (1 - theta) B s,   B <- B + y y' / s'y - B s s'B / s'Bs,
//
// where theta < 1 lifts s'y to a fifth of s'Bs, so that B stays positive definite. Overwrites y.
template <class Lane>
GRADPROJ_STAGE void damped_bfgs_update(Mask<Lane> lanes, Matrix<Lane> b, ConstVec<Lane> s,
                                       Vec<Lane> y, Vec<Lane> bs) {
  constexpr double kLeastCurvature = 0.2;
  const int n = b.columns;
  multiply(b.read_only(), s, bs);
  const Lane sbs = dot(s, bs, n);
  const Lane measured = dot(s, y, n);
  const Lane theta = select(measured < kLeastCurvature * sbs,
                            (1 - kLeastCurvature) * sbs / (sbs - measured), Lane(1));
  for (int j = 0; j < n; ++j) y[j] = theta * y[j] + (1.0 - theta) * bs[j];
  const Lane sy = dot(s, y, n);

  const Mask<Lane> update = lanes && sbs > kTiny && sy > kTiny && is_finite(dot(y, y, n) / sy);
  add_outer_product(update, b, -1.0 / sbs, bs);
  add_outer_product(update, b, 1.0 / sy, y);
}

template <class Lane>
class Bfgs {
 public:
  GRADPROJ_INLINE explicit Bfgs(RowAllocator<Lane>& rows)
      : n_(rows.n), in_use_(rows), last_gradient_(rows, n_), estimate_(rows, n_ * n_) {}

  GRADPROJ_INLINE Mask<Lane> in_use() const { return in_use_(); }
  GRADPROJ_INLINE void set_aside(Mask<Lane> lanes) { in_use_.clear(lanes); }
  GRADPROJ_INLINE ConstMatrix<Lane> estimate() const { return {estimate_(), n_}; }

  // Before a step, keeps the Lagrangian's gradient with that step's multipliers.
  GRADPROJ_INLINE void remember_gradient(Mask<Lane> lanes, const Core<Lane>& core) {
    lanes = lanes && in_use_();
    if (any(lanes))
      lagrangian_gradient(core.model, lanes, core.step.multiplier(), last_gradient_());
  }

  // Puts the estimate to use: updated, if it has just given a step, and else as a multiple of I in
  // the scaled variables. Returns its largest diagonal entry in those.
  GRADPROJ_INLINE Lane update(Mask<Lane> lanes, const Core<Lane>& core) {
    const Step<Lane>& step = core.step;
    const Matrix<Lane> b{estimate_(), n_};
    const ConstVec<Lane> scale = core.scaling.scale();
    const Mask<Lane> continued = lanes && in_use_() && step.is(StepKind::search);
    const Mask<Lane> fresh = lanes && !continued;
    in_use_.raise(lanes);
    if (any(fresh)) {
      // The first step is then one unit long.
      const Lane slope = core.scaling.gradient_size();
      const Lane size = select(core.model.restoring() || !(slope > kTiny), Lane(1), slope);
      fill_if(fresh, b.entries, 0, n_ * n_);
      for (int j = 0; j < n_; ++j) set_if(fresh, b[j][j], size / square(scale[j]));
    }
    if (any(continued)) {
      Scratch<Lane> scratch(core.workspace);
      const Vec<Lane> s = scratch.vector();
      const Vec<Lane> y = scratch.vector();
      const Lane alpha = step.length();
      lagrangian_gradient(core.model, continued, step.multiplier(), y);
      for (int j = 0; j < n_; ++j) {
        s[j] = alpha * mul_add(alpha, step.correction[j], step.direction[j]);
        y[j] -= last_gradient_[j];
      }
      damped_bfgs_update(continued, b, s, y, scratch.vector());
    }

    Lane largest = 0;
    for (int j = 0; j < n_; ++j) largest = max(largest, b[j][j] * square(scale[j]));
    return largest;
  }

 private:
  int n_;
  Flag<Lane> in_use_;
  Array<Lane> last_gradient_;
  Array<Lane> estimate_;
};

}  // namespace gradproj::kernels
