// The crash for any other quadratic program: sweeps of projected Gauss-Seidel (Cryer 1971) on the
// augmented Lagrangian (Rockafellar 1973) of its rows,
//
//   g'd + d'Hd / 2 + sum (rho_i / 2) dist(a_i'd - y_i / rho_i, the step bounds of row i)^2.
#pragma once

#include "kernels/qp/crash/crash.hpp"

namespace gradproj::kernels {

template <class Lane>
class GaussSeidel {
 public:
  static constexpr Crash kKind = Crash::gauss_seidel;
  static constexpr int kIterations = 8;  // more cost as much as the pivoting that they save

  GRADPROJ_INLINE GaussSeidel(const Point<Lane>& at, StepBounds<Lane> bounds)
      : model_(at.model),
        n_(at.n()),
        m_(at.m()),
        bounds_(bounds),
        scratch_(at.workspace),
        d_(scratch_.vector()),
        slope_(scratch_.vector()),
        diagonal_(scratch_.vector()),
        inverse_curvature_(scratch_.vector()),
        rho_(scratch_.array(m_)),
        penalty_(scratch_.array(m_)),
        next_y_(scratch_.array(m_)),
        change_(scratch_.array(m_)),
        y_(scratch_.array(m_)) {
    // A row then has about as much curvature as the objective has along it.
    constexpr double kRelativePenalty = 1.5;
    for (int j = 0; j < n_; ++j) {
      const Lane diagonal = hessian_diagonal(model_, j);
      diagonal_[j] = diagonal;
      inverse_curvature_[j] = 1.0 / diagonal;
      slope_[j] = model_.gradient()[j];
      d_[j] = 0;
    }
    for (int i = 0; i < m_; ++i) {
      Lane inverse = kTiny;
      for_each_in_row(model_, i, [&](int j, Lane a) {
        inverse = mul_add(a * a, inverse_curvature_[j], inverse);
      });
      rho_[i] = kRelativePenalty / inverse;
      change_[i] = y_[i] = penalty_[i] = 0;
    }
  }

  // Every variable must have curvature of its own.
  GRADPROJ_INLINE Mask<Lane> suits(Mask<Lane> lanes) const {
    for (int j = 0; j < n_; ++j) lanes = lanes && diagonal_[j] > kTiny;
    return lanes;
  }

  GRADPROJ_INLINE void iterate(Mask<Lane> lanes) const {
    // The sweeps may diverge where H is not convex, and a skipped 0 times infinity is not 0.
    constexpr double kFar = 1e100;
    const bool penalised = penalise_rows(lanes);
    for (int j = 0; j < n_; ++j) {
      Lane slope = slope_[j];
      if (penalised)
        for_each_in_column(j, [&](int i, Lane a) { slope = neg_mul_add(a, next_y_[i], slope); });
      const Lane from = d_[j];
      const Lane free = neg_mul_add(slope, inverse_curvature_[j], from);
      const Lane to =
          clamp(free, max(bounds_.below[j], Lane(-kFar)), min(bounds_.above[j], Lane(kFar)));
      if (!Neighbours<Lane>::any_in(lanes && to != from)) continue;
      d_[j] = to;
      const Lane move = to - from;
      add_hessian_column(model_, j, move, slope_);
      if (penalised)
        for_each_in_column(
            j, [&](int i, Lane a) { next_y_[i] = neg_mul_add(a * move, penalty_[i], next_y_[i]); });
    }
    multiply_rows(model_, lanes, 0, m_, d_, change_);
    for (int i = 0; i < m_; ++i) y_[i] = updated_multiplier(i);
  }

  GRADPROJ_INLINE Lane side(int k) const {
    if (k < n_) return sign_of<Lane>(d_[k] == bounds_.below[k], d_[k] == bounds_.above[k]);
    return sign_of<Lane>(y_[k - n_] > 0.0, y_[k - n_] < 0.0);
  }

 private:
  GRADPROJ_INLINE Lane updated_multiplier(int i) const {
    const Lane free = mul_add(rho_[i], change_[i], -y_[i]);
    return clamp(free, rho_[i] * bounds_.below[n_ + i], rho_[i] * bounds_.above[n_ + i]) - free;
  }

  // The rows that have a multiplier at the start of a sweep are penalised throughout it. Returns
  // whether any is.
  GRADPROJ_INLINE bool penalise_rows(Mask<Lane> lanes) const {
    Mask<Lane> any_held = no_lanes<Lane>();
    Mask<Lane> changed = no_lanes<Lane>();
    for (int i = 0; i < m_; ++i) {
      next_y_[i] = updated_multiplier(i);
      const Mask<Lane> held = next_y_[i] != 0.0 || bounds_.below[n_ + i] == bounds_.above[n_ + i];
      const Lane penalty = keep(held, rho_[i]);
      changed = changed || penalty != penalty_[i];
      any_held = any_held || held;
      penalty_[i] = penalty;
    }
    for (int j = 0, end = any(lanes && changed) ? n_ : 0; j < end; ++j) {
      Lane curvature = diagonal_[j];
      for_each_in_column(
          j, [&](int i, Lane a) { curvature = mul_add(a * a, penalty_[i], curvature); });
      inverse_curvature_[j] = 1.0 / curvature;
    }
    return Neighbours<Lane>::any_in(lanes && any_held);
  }

  // Calls visit(row, value) for each entry of a column of the Jacobian.
  template <class Visit>
  GRADPROJ_INLINE void for_each_in_column(int j, Visit visit) const {
    const SparseMatrix& columns = model_.problem.jacobian_columns;
    const ConstVec<Lane> values = model_.jacobian();
    const int constant = model_.problem.jacobian.first_constant_row;
    const MatrixEntry* entry = columns.entries + columns.row_start[j];
    const MatrixEntry* const end = columns.entries + columns.row_start[j + 1];
    for (; entry != end && entry->column < constant; ++entry)
      visit(entry->column, values[entry->position]);
    for (; entry != end; ++entry) visit(entry->column, Lane(entry->constant));
  }

  const Evaluation<Lane>& model_;
  int n_;
  int m_;
  StepBounds<Lane> bounds_;
  Scratch<Lane> scratch_;
  Vec<Lane> d_;
  Vec<Lane> slope_;  // g + H d
  Vec<Lane> diagonal_;
  Vec<Lane> inverse_curvature_;  // of each variable, with the penalties
  Vec<Lane> rho_;
  Vec<Lane> penalty_;  // rho, or 0 for a row that is not penalised
  Vec<Lane> next_y_;   // as d moves within a sweep
  Vec<Lane> change_;
  Vec<Lane> y_;
};

}  // namespace gradproj::kernels
