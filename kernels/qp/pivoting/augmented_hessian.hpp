// The Hessian of the augmented Lagrangian, on the variables that are not held at a bound:
//
//   M = H + diag(shift / scale^2) + sum over held rows of w_i a_i a_i',   M = U D^-1 U'.
//
// For large penalties w M is positive definite just when H + shift is so on the face (Finsler
// 1937), so one factorisation of at most n rows takes the place of a basis, whichever rows are held
// and whether or not they are independent. A variable that is held at a bound gets D^-1 = 0.
#pragma once

#include "kernels/linalg/failed_pivot.hpp"
#include "kernels/qp/pivoting/matrices.hpp"

namespace gradproj::kernels {

// Whether more is left of a diagonal entry than its rounding.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> is_sound_pivot(Lane pivot, Lane diagonal) {
  constexpr double kLostPivot = 1e-13;
  constexpr double kLeastPivot = 1e-100;  // whose inverse is still far from overflow
  return pivot > mul_add(Lane(kLostPivot), abs(diagonal), Lane(kLeastPivot));
}

template <class Lane, class Matrices>
class AugmentedHessian {
 public:
  using Vector = typename Matrices::Vector;

  GRADPROJ_INLINE explicit AugmentedHessian(const Matrices& matrices)
      : matrices_(matrices), entries_(matrices.entries()), temporary_(matrices.temporary()) {}

  // The penalties are 0 for the rows that are not held.
  GRADPROJ_INLINE void form(Mask<Lane> lanes, ConstVec<Lane> penalty, const Lane& shift) const {
    matrices_.copy_hessian_to_face();
    for (int i = 0, m = matrices_.model().m(); i < m; ++i) {
      if (any(lanes && penalty[i] > 0.0)) matrices_.add_row_to_face(i, penalty[i]);
    }
    if (!any(lanes && shift > 0.0)) return;
    const ConstVec<Lane> inverse = inverse_scale();
    matrices_.for_each_place([&](int a) {
      row(a)[a] = mul_add(shift, square(inverse[matrices_.variable(a)]), row(a)[a]);
    });
  }

  GRADPROJ_INLINE void add_to_diagonal(ConstVec<Lane> penalty) const {
    matrices_.for_each_place([&](int a) { row(a)[a] += penalty[matrices_.variable(a)]; });
  }

  // The diagonal gets D^-1, which is 0 from a lane's failed pivot on.
  GRADPROJ_INLINE FailedPivot<Lane> factor(Mask<Lane> lanes) const {
    FailedPivot<Lane> failure;
    eliminate(lanes, [&](int a, Lane pivot, Mask<Lane> live, Mask<Lane> sound) {
      if (any(live && !sound)) {
        failure.record(live && !sound, a, pivot);
        lanes = lanes && !failure.failed;
      }
      return keep(live && sound, 1.0 / pivot);
    });
    return failure;
  }

  // From a lane's failed pivot on, each is replaced by its size, or by `least` in the scaled
  // variables. That adds a diagonal to M which makes it positive definite (Gill and Murray 1974).
  GRADPROJ_INLINE FailedPivot<Lane> factor_convexified(Mask<Lane> lanes, Lane least) const {
    FailedPivot<Lane> failure;
    eliminate(lanes, [&](int a, Lane pivot, Mask<Lane> live, Mask<Lane> sound) {
      failure.record(live && !sound && !failure.failed, a, pivot);
      const Lane inverse = inverse_scale()[matrices_.variable(a)];
      set_if(failure.failed, pivot, max(abs(pivot), least * square(inverse)));
      return keep(live, 1.0 / pivot);
    });
    return failure;
  }

  // vector <- M^-1 vector on the free variables, and 0 on the others.
  GRADPROJ_INLINE void solve(Vector vector) const {
    const Vector v = temporary_;
    matrices_.for_each_place([&](int a) {
      const Vector own = row(a);
      Lane sum = vector[matrices_.variable(a)];
      for (int b = 0; b < a; ++b) sum = neg_mul_add(own[b], v[b], sum);
      v[a] = sum * own[a];
    });
    substitute_backwards(v);
    if (matrices_.listed() < matrices_.n()) fill(vector, 0, matrices_.n());
    matrices_.for_each_place([&](int a) { vector[matrices_.variable(a)] = v[a]; });
  }

  // The sum of D^-1 in the scaled variables, which is about 1 over the least curvature on the face.
  GRADPROJ_INLINE Lane inverse_trace() const {
    const ConstVec<Lane> inverse = inverse_scale();
    Lane sum = 0;
    matrices_.for_each_place(
        [&](int a) { sum = mul_add(row(a)[a], square(inverse[matrices_.variable(a)]), sum); });
    return sum;
  }

  // The Rayleigh quotient of the u for which u'Mu is the failed pivot. It bounds the least
  // eigenvalue from above (More and Sorensen 1983).
  GRADPROJ_INLINE Lane failed_curvature(const FailedPivot<Lane>& failure) const {
    const Vector u = temporary_;
    const ConstVec<Lane> inverse = inverse_scale();
    matrices_.for_each_place([&](int a) { u[a] = keep(failure.place == Lane(a), Lane(1)); });
    substitute_backwards(u);
    Lane length = 0;
    matrices_.for_each_place(
        [&](int a) { length += square(u[a] * inverse[matrices_.variable(a)]); });
    return failure.pivot / length;
  }

 private:
  GRADPROJ_INLINE ConstVec<Lane> inverse_scale() const {
    return matrices_.at().scaling.inverse_scale();
  }
  GRADPROJ_INLINE Vector row(int place) const { return entries_.from(triangle(place)); }

  // Crout's order, in place. invert(place, pivot, lanes in which its variable is free, lanes in
  // which the pivot is sound) gives each entry of D^-1, and may take lanes out of `lanes`.
  template <class Invert>
  GRADPROJ_INLINE void eliminate(const Mask<Lane>& lanes, Invert invert) const {
    const ConstVec<Lane> side = matrices_.side();
    const Vector multiples = temporary_;
    matrices_.for_each_place([&](int a) {
      const Vector own = row(a);
      Lane pivot = own[a];
      for (int b = 0, diagonal = 0; b < a; diagonal += ++b + 1) {
        multiples[b] = own[b] * entries_[diagonal];
        pivot = neg_mul_add(multiples[b], own[b], pivot);
      }
      own[a] = invert(a, pivot, lanes && side[matrices_.variable(a)] == 0.0,
                      is_sound_pivot(pivot, own[a]));
      if (a > 0) eliminate_below(a, multiples);
    });
  }

  GRADPROJ_INLINE void eliminate_below(int column, Vector multiples) const {
    const auto reduce = [&](Vector target) {
      Lane sum = target[column];
      for (int b = 0; b < column; ++b) sum = neg_mul_add(target[b], multiples[b], sum);
      target[column] = sum;
    };
    if constexpr (Matrices::kFixed) {
      matrices_.for_each_place([&](int a) {
        if (a > column) reduce(row(a));
      });
    } else {
      const int end = matrices_.listed();
      int a = column + 1;
      Vector target = row(a);
      for (; a + 4 <= end; a += 4) target = eliminate_in_four_rows(target, a, column, multiples);
      for (; a < end; target = target.from(++a)) reduce(target);
    }
  }

  // Four sums side by side hide each other's latency, and share the loads of `multiples`. Returns
  // the row after them.
  GRADPROJ_INLINE Vector eliminate_in_four_rows(Vector r0, int place, int column,
                                                Vector multiples) const {
    const Vector r1 = r0.from(place + 1);
    const Vector r2 = r1.from(place + 2);
    const Vector r3 = r2.from(place + 3);
    Lane s0 = r0[column];
    Lane s1 = r1[column];
    Lane s2 = r2[column];
    Lane s3 = r3[column];
    for (int b = 0; b < column; ++b) {
      const Lane multiple = multiples[b];
      s0 = neg_mul_add(r0[b], multiple, s0);
      s1 = neg_mul_add(r1[b], multiple, s1);
      s2 = neg_mul_add(r2[b], multiple, s2);
      s3 = neg_mul_add(r3[b], multiple, s3);
    }
    r0[column] = s0;
    r1[column] = s1;
    r2[column] = s2;
    r3[column] = s3;
    return r3.from(place + 4);
  }

  // Two columns at a time, which share the walk up the rows.
  GRADPROJ_INLINE void substitute_backwards(Vector v) const {
    const int last = matrices_.listed() - 1;
    matrices_.for_each_place([&](int done) {
      if (done % 2 != 0) return;
      const int a = last - done;
      const int left = a > 0 ? -1 : 0;
      Vector entry = row(last).from(a);
      Lane sum = 0;
      Lane left_sum = 0;
      for (int b = last; b > a; entry = entry.from(-b--)) {
        sum = mul_add(entry[0], v[b], sum);
        left_sum = mul_add(entry[left], v[b], left_sum);
      }
      v[a] = neg_mul_add(entry[0], sum, v[a]);
      if (a > 0)
        v[a - 1] = neg_mul_add(entry[-1 - a], mul_add(entry[-1], v[a], left_sum), v[a - 1]);
    });
  }

  const Matrices& matrices_;
  Vector entries_;  // the lower triangle, row by row
  Vector temporary_;
};

}  // namespace gradproj::kernels
