#pragma once

#include "kernels/compiled/path_state.hpp"
#include "kernels/compiled/sides.hpp"

namespace gradproj::kernels {

template <class Lane>
struct NewtonStep {
  ConstVec<Lane> direction;
  Mask<Lane> modified;  // whether the matrix had to be made positive definite
  Lane least_pivot;     // in the scaled variables, or 0 if all are positive
  Lane inverse_trace;   // as Subproblem::inverse_trace
};

// The Newton system with its multipliers eliminated (Nocedal and Wright, section 19.3),
//
//   (H + sum weight a a') d = -g + sum pull a,
//
// over the gradients a of the bounds and rows. It is written as if it were dense. When it is
// recorded its zeros fold away, which leaves the factorisation on its symbolic pattern.
template <class Lane>
class CondensedSystem {
 public:
  GRADPROJ_INLINE explicit CondensedSystem(PathState<Lane>& s)
      : at_(s), n_(s.n()), entries_(s.path.matrix()), right_(row(n_)) {
    fill(entries_, 0, triangle(n_));
    for (int i = 0; i < n_; ++i) {
      for_each_in_hessian_row(s.model, i, [&](int j, Lane h) {
        if (j <= i) row(i)[j] = h;
      });
      right_[i] = -s.model.gradient()[i];
    }
    if (s.problem.constant_objective) add_shift(1);
  }

  GRADPROJ_INLINE Lane& diagonal(int j) { return row(j)[j]; }

  // In the scaled variables.
  GRADPROJ_INLINE void add_shift(Lane shift) {
    for (int j = 0; j < n_; ++j)
      diagonal(j) = mul_add(shift, square(at_.scaling.inverse_scale()[j]), diagonal(j));
  }

  GRADPROJ_INLINE void add_constraint(int k, Lane weight, Lane pull) {
    if (k < n_) {
      diagonal(k) += weight;
      right_[k] += pull;
      return;
    }
    for_each_in_row(at_.model, k - n_, [&](int i, Lane a) {
      const Lane weighted = weight * a;
      for_each_in_row(at_.model, k - n_, [&](int j, Lane b) {
        if (j <= i) row(i)[j] = mul_add(weighted, b, row(i)[j]);
      });
      right_[i] = mul_add(pull, a, right_[i]);
    });
  }

  // By LDL'. From the first pivot that is not positive on, each is replaced by its size, or by
  // `least` in the scaled variables (Gill and Murray 1974). A fixed variable does not move.
  GRADPROJ_INLINE NewtonStep<Lane> solve(Lane least) {
    Scratch<Lane> scratch(at_.workspace);
    const Vec<Lane> multiples = scratch.vector();
    NewtonStep<Lane> step{right_, no_lanes<Lane>(), 0, 0};
    for (int a = 0; a < n_; ++a) {
      const Vec<Lane> own = row(a);
      Lane pivot = own[a];
      for (int b = 0; b < a; ++b) {
        multiples[b] = own[b] * row(b)[b];
        pivot = neg_mul_add(multiples[b], own[b], pivot);
      }
      own[a] = at_.problem.sides.is_equality(a) ? Lane(0) : invert(a, pivot, least, step);
      // The right-hand side is the last row, so this is the forward substitution too.
      for (int i = a + 1; i <= n_; ++i) {
        Lane sum = row(i)[a];
        for (int b = 0; b < a; ++b) sum = neg_mul_add(row(i)[b], multiples[b], sum);
        row(i)[a] = sum;
      }
    }
    for (int a = n_ - 1; a >= 0; --a) {
      Lane sum = right_[a];
      for (int b = n_ - 1; b > a; --b) sum = neg_mul_add(row(b)[a], right_[b], sum);
      right_[a] = sum * row(a)[a];
    }
    return step;
  }

 private:
  GRADPROJ_INLINE Vec<Lane> row(int i) const { return entries_.from(triangle(i)); }

  GRADPROJ_INLINE Lane invert(int a, Lane pivot, Lane least, NewtonStep<Lane>& step) {
    const Lane inverse_square = square(at_.scaling.inverse_scale()[a]);
    step.least_pivot = min(pivot * square(at_.scaling.scale()[a]), step.least_pivot);
    step.modified = step.modified || !is_sound_pivot(pivot, diagonal(a));
    Lane inverse = 1.0 / max(abs(pivot), keep(step.modified, least * inverse_square));
    step.inverse_trace = mul_add(inverse, inverse_square, step.inverse_trace);
    return inverse;
  }

  const Point<Lane>& at_;
  int n_;
  Vec<Lane> entries_;  // the lower triangle, row by row
  Vec<Lane> right_;
};

}  // namespace gradproj::kernels
