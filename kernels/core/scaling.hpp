// The sizes against which a point is measured. Lengths and derivatives are taken in the scaled
// variables x_j / scale_j.
#pragma once

#include "kernels/core/products.hpp"
#include "kernels/core/units.hpp"

namespace gradproj::kernels {

// Sets sums = |H| scale. Returns the largest sums_i scale_i, or infinity if an entry is not finite.
template <class Lane>
GRADPROJ_INLINE Lane measure_hessian(const Evaluation<Lane>& model, ConstVec<Lane> scale,
                                     Vec<Lane> sums) {
  const int n = model.n();
  if (has_full_hessian(model.problem)) {
    ConstVec<Lane> row = model.hessian();
    for (int i = 0; i < n; row = row.from(++i)) {
      const Lane own = scale[i];
      Lane sum = abs(row[i]) * own;
      for (int j = 0; j < i; ++j) {
        sum = mul_add(abs(row[j]), scale[j], sum);
        sums[j] = mul_add(abs(row[j]), own, sums[j]);
      }
      sums[i] = sum;
    }
  } else {
    for (int i = 0; i < n; ++i) {
      Lane sum = 0;
      for_each_in_hessian_row(model, i,
                              [&](int j, Lane h) { sum = mul_add(abs(h), scale[j], sum); });
      sums[i] = sum;
    }
  }
  Lane largest = 0;
  Lane total = 0;
  for (int i = 0; i < n; ++i) {
    largest = max(largest, sums[i] * scale[i]);
    total += sums[i];
  }
  const Mask<Lane> finite = total < 1 / kTiny;
  if (!any(!finite)) return largest;
  for (int i = 0; i < n; ++i) sums[i] = finite_or_zero(sums[i]);
  return select(finite, largest, Lane(kInfinity));
}

// The 1-norm of row i's gradient.
template <class Lane>
GRADPROJ_INLINE Lane measure_row(const Evaluation<Lane>& model, ConstVec<Lane> scale, int i) {
  Lane sum = 0;
  for_each_in_row(model, i, [&](int j, Lane a) { sum = mul_add(abs(a), scale[j], sum); });
  return sum;
}

template <class Lane>
struct DerivativeSizes {
  Mask<Lane> finite;  // whether all first derivatives are
  Lane hessian;
};

template <class Lane>
class Scaling {
 public:
  GRADPROJ_INLINE explicit Scaling(RowAllocator<Lane>& rows)
      : n_(rows.n),
        gradient_size_(rows),
        curvature_(rows),
        exact_curvature_(rows),
        objective_range_(rows),
        scale_(rows, n_),
        inverse_scale_(rows, n_),
        curvature_sums_(rows, n_),
        norm_(rows, n_ + rows.m),
        largest_norm_(rows, rows.m) {}

  GRADPROJ_INLINE void begin_attempt(Mask<Lane> lanes, int m) {
    gradient_size_.set(lanes, 0);
    curvature_.set(lanes, 0);
    objective_range_.set(lanes, 0);
    forget_largest_norms(lanes, m);
  }

  GRADPROJ_INLINE ConstVec<Lane> scale() const { return scale_(); }
  GRADPROJ_INLINE ConstVec<Lane> inverse_scale() const { return inverse_scale_(); }
  // The infinity norm of a move, and its squared 2-norm.
  GRADPROJ_INLINE Lane size_of(ConstVec<Lane> move) const {
    return weighted_max_norm(move, inverse_scale(), n_);
  }
  GRADPROJ_INLINE Lane square_of(ConstVec<Lane> move) const {
    return weighted_square(move, inverse_scale(), n_);
  }

  // The 1-norm of each constraint's gradient, and for each row the largest in this attempt.
  GRADPROJ_INLINE ConstVec<Lane> norm() const { return norm_(); }
  GRADPROJ_INLINE ConstVec<Lane> largest_norm() const { return largest_norm_(); }
  GRADPROJ_INLINE void note_norm(Mask<Lane> lanes, int i) {
    set_if(lanes, largest_norm_[i], max(largest_norm_[i], norm_[n_ + i]));
  }
  GRADPROJ_INLINE void forget_largest_norms(Mask<Lane> lanes, int m) {
    fill_if(lanes, largest_norm_(), 0, m);
  }

  // The infinity norm of the objective's gradient.
  GRADPROJ_INLINE Lane gradient_size() const { return gradient_size_(); }

  // The size of the Hessian at the current point, or of the estimate that stands in for it.
  GRADPROJ_INLINE Lane curvature() const { return curvature_(); }
  GRADPROJ_INLINE void set_curvature(Mask<Lane> lanes, Lane size) { curvature_.set(lanes, size); }

  // |H| scale, with 0 where that is not finite.
  GRADPROJ_INLINE ConstVec<Lane> curvature_sums() const { return curvature_sums_(); }
  GRADPROJ_INLINE void estimate_missing_curvature(Mask<Lane> lanes, int j, Lane diagonal) {
    Lane& sum = curvature_sums_[j];
    set_if(lanes && sum == 0.0, sum, diagonal * scale_[j]);
  }

  // The most that f has been seen to vary over a unit step, in this attempt.
  GRADPROJ_INLINE Lane objective_range() const { return objective_range_(); }
  GRADPROJ_INLINE void widen_objective_range(Mask<Lane> lanes, Lane range) {
    objective_range_.set(lanes, max(objective_range_(), range));
  }

  // Sets the scales and the norms at the trial point. What is made of constant matrices and the
  // scales alone stands until a scale changes, even from one instance to the next. Without
  // `in_units` every scale is 1, and the Hessian is not looked at.
  GRADPROJ_INLINE DerivativeSizes<Lane> measure(Mask<Lane> lanes, const Evaluation<Lane>& model,
                                                const Units<Lane>& units, bool in_units) {
    const Problem& problem = model.problem;
    const int n = n_;
    const ConstVec<Lane> g = model.gradient();
    const ConstVec<Lane> lower = model.lower();
    const ConstVec<Lane> upper = model.upper();
    const Vec<Lane> scale = scale_();
    const Vec<Lane> norm = norm_();

    Lane total = 0;
    Lane gradient_size = 0;
    bool rescaled = false;
    for (int j = 0; j < n; ++j) {
      const Lane unit = in_units ? units.natural_scale(model, j) : Lane(1);
      if (any(lanes && unit != scale[j])) {
        rescaled = true;
        set_if(lanes, scale[j], unit);
        norm[j] = scale[j];
        inverse_scale_[j] = 1.0 / scale[j];
      }
      total += abs(g[j]);
      gradient_size = max(gradient_size, keep(upper[j] > lower[j], abs(g[j]) * unit));
    }
    gradient_size_.set(lanes, gradient_size);

    for (int i = 0; i < model.m(); ++i) {
      if (rescaled || i < problem.jacobian.first_constant_row)
        set_if(lanes, norm[n + i], measure_row(model, scale, i));
      total += norm[n + i];
    }
    if (!in_units) return {is_finite(total), 0};
    if (rescaled || !has_constant_hessian(problem) || !problem.scaled)
      exact_curvature_.set(lanes, measure_hessian(model, scale, curvature_sums_()));
    return {is_finite(total), exact_curvature_()};
  }

 private:
  int n_;
  Cell<Lane> gradient_size_;
  Cell<Lane> curvature_;
  Cell<Lane> exact_curvature_;  // for the scales as they stand, whichever instance set them
  Cell<Lane> objective_range_;
  Array<Lane> scale_;
  Array<Lane> inverse_scale_;
  Array<Lane> curvature_sums_;
  Array<Lane> norm_;
  Array<Lane> largest_norm_;
};

}  // namespace gradproj::kernels
