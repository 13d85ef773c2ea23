#pragma once

#include "kernels/compiled/path_state.hpp"

namespace gradproj::kernels {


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
  }

  GRADPROJ_INLINE void add_shift(int j, Lane shift) {
    row(j)[j] = mul_add(shift, square(at_.scaling.inverse_scale()[j]), row(j)[j]);
  }

  GRADPROJ_INLINE void add_constraint(int k, Lane weight, Lane pull) {
    if (k < n_) {
      row(k)[k] += weight;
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

  struct Solution {
    ConstVec<Lane> direction;
    Mask<Lane> modified;
    Lane first_bad_pivot;  // in the scaled variables, or 0
    Lane inverse_trace;    // as Subproblem::inverse_trace
  };

  // By LDL'. From the first pivot that is not positive on, each is replaced by its size, or by
  // `least` in the scaled variables (Gill and Murray 1974). `multiples` is for n temporaries.
  GRADPROJ_INLINE Solution solve(Lane least, Vec<Lane> multiples) {
    Solution solution{right_, no_lanes<Lane>(), 0, 0};
    for (int a = 0; a < n_; ++a) {
      const Vec<Lane> own = row(a);
      Lane pivot = own[a];
      for (int b = 0; b < a; ++b) {
        multiples[b] = own[b] * row(b)[b];
        pivot = neg_mul_add(multiples[b], own[b], pivot);
      }
      const Mask<Lane> bad = !is_sound_pivot(pivot, own[a]);
      const Lane inverse_square = square(at_.scaling.inverse_scale()[a]);
      solution.first_bad_pivot = select(solution.modified, solution.first_bad_pivot,
                                        keep(bad, pivot * square(at_.scaling.scale()[a])));
      solution.modified = solution.modified || bad;
      pivot = select(solution.modified, max(abs(pivot), least * inverse_square), pivot);
      own[a] = at_.problem.sides.is_equality(a) ? Lane(0) : 1.0 / pivot;
      solution.inverse_trace = mul_add(own[a], inverse_square, solution.inverse_trace);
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
    return solution;
  }

 private:
  GRADPROJ_INLINE Vec<Lane> row(int i) const { return entries_.from(triangle(i)); }

  const Point<Lane>& at_;
  int n_;
  Vec<Lane> entries_;  // the lower triangle, row by row
  Vec<Lane> right_;
};

}  // namespace gradproj::kernels
