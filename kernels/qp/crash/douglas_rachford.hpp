// The crash for a quadratic program with constant matrices, by the splitting of Douglas and
// Rachford (Lions and Mercier 1979; Stellato and others 2020). With C the normals of all
// constraints, it projects by turns on the step bounds, and on the range of C:
//
//   z = clamp(t),   d = (H + C' rho C)^-1 (C' rho (2 z - t) - g),   t += relaxation (C d - z).
//
// The inverse is made once for the batch (src/plan/crash.cpp), so an iteration is one dense
// product. A constraint is held where t lies outside its bounds.
#pragma once

#include "kernels/qp/crash/crash.hpp"

namespace gradproj::kernels {

template <class Lane>
class DouglasRachford {
 public:
  static constexpr Crash kKind = Crash::douglas_rachford;
  static constexpr int kIterations = 6;  // more cost as much as the pivoting that they save

  GRADPROJ_INLINE DouglasRachford(const Point<Lane>& at, StepBounds<Lane> bounds)
      : model_(at.model),
        count_(at.n() + at.m()),
        bounds_(bounds),
        scratch_(at.workspace),
        t_(scratch_.array(count_)),
        reflected_(scratch_.array(count_)),
        change_(scratch_.array(at.m())),
        d_(scratch_.vector()) {
    fill(t_, 0, count_);
  }

  GRADPROJ_INLINE Mask<Lane> suits(Mask<Lane> lanes) const { return lanes; }

  GRADPROJ_INLINE void iterate(Mask<Lane> lanes) const {
    constexpr double kRelaxation = 1.8;  // it converges below 2, and fastest near that
    const int n = model_.n();
    const double* rho = model_.problem.splitting;
    const ConstVec<Lane> g = model_.gradient();
    const auto reflect = [&](int k) {
      const Lane t = t_[k];
      const Lane z = clamp(t, bounds_.below[k], bounds_.above[k]);
      t_[k] = neg_mul_add(Lane(kRelaxation), z, t);
      return rho[k] * (z + z - t);
    };
    for (int j = 0; j < n; ++j) reflected_[j] = reflect(j) - g[j];
    for (int k = n; k < count_; ++k) reflected_[k] = reflect(k);
    fill(d_, 0, n);
    add_dense_product(lanes, DenseMatrix{rho + count_, n, count_}, reflected_, d_,
                      model_.column_list());
    multiply_rows(model_, lanes, 0, model_.m(), d_, change_);
    subtract_multiple(t_, Lane(-kRelaxation), d_, n);
    subtract_multiple(t_.from(n), Lane(-kRelaxation), change_, model_.m());
  }

  GRADPROJ_INLINE Lane side(int k) const {
    return sign_of<Lane>(t_[k]<bounds_.below[k], t_[k]> bounds_.above[k]);
  }

 private:
  const Evaluation<Lane>& model_;
  int count_;
  StepBounds<Lane> bounds_;
  Scratch<Lane> scratch_;
  Vec<Lane> t_;
  Vec<Lane> reflected_;  // rho (2 z - t), less g in its first n entries
  Vec<Lane> change_;
  Vec<Lane> d_;
};

}  // namespace gradproj::kernels
