// The basis T of a working set: n rows t_i, each free or owned by one of its constraints.
//
//   free i, free j:    t_i' B t_j = 1 if i = j, else 0
//   free i, owned j:   t_i' B t_j = 0
//   any i, owned j:    t_i' a_owner(j) = 1 if i = j, else 0
//
// These are Z' and Y' of Nocedal and Wright, section 16.2. The free rows span the null space of the
// working set, the face, so its projection matrix is the sum of t t' over them. The owned rows move
// one constraint each, and give its multiplier. Adding a constraint and dropping one are the same
// update, t_i -= alpha_i z + beta_i y, so no rows move and lanes do not diverge.
#pragma once

#include "kernels/core/point.hpp"

namespace gradproj::kernels {

template <class Lane>
class NullSpaceBasis {
 public:
  GRADPROJ_INLINE explicit NullSpaceBasis(RowAllocator<Lane>& rows)
      : n_(rows.n), rows_(rows, n_ * n_), owner_(rows, n_) {}

  GRADPROJ_INLINE int n() const { return n_; }
  GRADPROJ_INLINE ConstMatrix<Lane> rows() const { return {rows_(), n_}; }
  GRADPROJ_INLINE ConstVec<Lane> row(int i) const { return rows()[i]; }
  GRADPROJ_INLINE ConstVec<Lane> owners() const { return owner_(); }
  GRADPROJ_INLINE Lane owner(int i) const { return owner_[i]; }  // a constraint, or -1
  GRADPROJ_INLINE Mask<Lane> is_free(int i) const { return owner_[i] < 0.0; }
  GRADPROJ_INLINE Mask<Lane> holds_row(int i) const { return owner_[i] >= Lane(n_); }

  // Calls visit(k, the lanes in which constraint k owns row i) for each owner in `lanes`.
  template <class Visit>
  GRADPROJ_INLINE void for_each_owner(int i, Mask<Lane> lanes, Visit visit) const {
    for_each_distinct(owner_[i], lanes && !is_free(i), visit);
  }

  // Starts from the bounds that `side` holds. The free rows are orthonormal in the scaled
  // variables.
  GRADPROJ_INLINE void reset(Mask<Lane> lanes, ConstVec<Lane> side, ConstVec<Lane> scale) {
    const Matrix<Lane> t{rows_(), n_};
    fill_if(lanes, t.entries, 0, n_ * n_);
    for (int j = 0; j < n_; ++j) {
      const Mask<Lane> held = side[j] != 0.0;
      set_if(lanes, t[j][j], select(held, Lane(1), scale[j]));
      set_if(lanes, owner_[j], select(held, Lane(j), Lane(-1)));
    }
  }

  // The steps of Gram-Schmidt. Only the first `size` entries of row k are other than 0.
  GRADPROJ_INLINE void subtract_from_row(int i, Lane multiple, int k, int size) {
    subtract_multiple(rows_().from(i * n_), multiple, row(k), size);
  }
  GRADPROJ_INLINE void scale_row(int i, Lane factor) {
    multiply_by(rows_().from(i * n_), factor, n_);
  }

 private:
  template <class>
  friend class BasisUpdate;

  int n_;
  Array<Lane> rows_;
  Array<Lane> owner_;
};

// The part of an entering normal that lies in the face.
template <class Lane>
struct FreePart {
  Lane square;  // |v|^2 over the free rows, which is a'z
  // The last free row with v_i != 0. A reflection is stable on any, and on this one lanes agree.
  Lane pivot;
  Lane pivot_value;
};

// v = T a_k in `lanes`.
template <class Lane>
GRADPROJ_INLINE void express_normal(const Evaluation<Lane>& model, ConstMatrix<Lane> t,
                                    Mask<Lane> lanes, int k, Vec<Lane> v) {
  const int n = t.columns;
  if (k < n) {
    for (int i = 0; i < n; ++i) set_if(lanes, v[i], t[i][k]);
    return;
  }
  // Two rows at a time share the loads of the normal.
  for (int i = 0; i < n; i += 2) {
    const int next = i + 1 < n ? i + 1 : i;
    Lane first = 0;
    Lane second = 0;
    for_each_in_row(model, k - n, [&, one = t[i], other = t[next]](int j, Lane a) {
      first = mul_add(a, one[j], first);
      second = mul_add(a, other[j], second);
    });
    set_if(lanes, v[i], first);
    set_if(lanes, v[next], second);
  }
}

// Given v = T a, sets z to the projection of a on the face, the sum of v_i t_i over the free rows.
// It is zero outside `lanes`.
template <class Lane>
GRADPROJ_INLINE FreePart<Lane> project_on_face(ConstMatrix<Lane> t, ConstVec<Lane> owner,
                                               Mask<Lane> lanes, ConstVec<Lane> v, Vec<Lane> z) {
  const int n = t.columns;
  FreePart<Lane> part{0, 0, 0};
  fill(z, 0, n);
  for (int i = 0; i < n; ++i) {
    const Lane entry = keep(lanes && owner[i] < 0.0, v[i]);
    const Mask<Lane> involved = entry != 0.0;
    if (!any(involved)) continue;
    set_if(involved, part.pivot, Lane(i));
    set_if(involved, part.pivot_value, entry);
    part.square = mul_add(entry, entry, part.square);
    subtract_multiple(z, -entry, t[i], n);
  }
  return part;
}

// target = each lane's row `index` in `lanes`, and zero elsewhere.
template <class Lane>
GRADPROJ_INLINE void gather_row(ConstMatrix<Lane> t, Mask<Lane> lanes, Lane index,
                                Vec<Lane> target) {
  fill(target, 0, t.columns);
  for_each_distinct(index, lanes,
                    [&](int i, Mask<Lane> same) { copy_if(same, target, t[i], t.columns); });
}

// Adds constraints to a basis and drops them.
template <class Lane>
class BasisUpdate {
  Scratch<Lane> scratch_;

 public:
  const Vec<Lane> v;  // T a for an entering normal a
  const Vec<Lane> z;  // the projection of a on the face
  const Vec<Lane> y;  // the pivot row
  const Vec<Lane>
      beta;  // for a drop: t_i'By / y'By, the Gram-Schmidt coefficients of the owned rows

  GRADPROJ_INLINE BasisUpdate(NullSpaceBasis<Lane>& basis, const Point<Lane>& at)
      : scratch_(at.workspace),
        v(scratch_.vector()),
        z(scratch_.vector()),
        y(scratch_.vector()),
        beta(scratch_.vector()),
        model_(at.model),
        t_{basis.rows_(), at.n()},
        owner_(basis.owner_()) {}

  GRADPROJ_INLINE ConstMatrix<Lane> rows() const { return t_.read_only(); }
  GRADPROJ_INLINE ConstVec<Lane> owners() const { return owner_; }

  GRADPROJ_INLINE void express(Mask<Lane> lanes, int k) const {
    express_normal(model_, rows(), lanes, k, v);
  }
  GRADPROJ_INLINE FreePart<Lane> project(Mask<Lane> lanes) const {
    return project_on_face(rows(), owner_, lanes, v, z);
  }
  GRADPROJ_INLINE void take_pivot_row(Mask<Lane> lanes, Lane pivot) const {
    gather_row(rows(), lanes, pivot, y);
  }

  // After express() and project().
  GRADPROJ_INLINE void add(Mask<Lane> lanes, Lane constraint, const FreePart<Lane>& part) {
    take_pivot_row(lanes, part.pivot);
    exchange(lanes, no_lanes<Lane>(), part.pivot, constraint, part, Lane(1));
  }

  // After take_pivot_row(), with beta set and the curvature y'By.
  GRADPROJ_INLINE void drop(Mask<Lane> lanes, Lane row, Lane curvature) {
    exchange(no_lanes<Lane>(), lanes, row, row, FreePart<Lane>{1, 0, 0}, curvature);
  }

  // Both at once, in different lanes. To add, a Householder reflection turns the free rows so that
  // all but the pivot are orthogonal to a, and the owned rows lose their multiple of z.
  GRADPROJ_INLINE void exchange(Mask<Lane> add, Mask<Lane> drop, Lane pivot, Lane new_owner,
                                const FreePart<Lane>& part, Lane curvature) {
    GRADPROJ_REQUIRE(add, !drop);
    const int n = t_.columns;
    const Lane length = sqrt(select(add, part.square, curvature));
    const Lane pivot_scale = 1.0 / select(add, part.square, length);
    const Lane reflection = 1.0 / mul_add(length, abs(part.pivot_value), part.square);
    const Lane signed_length = select(part.pivot_value < 0.0, -length, length);
    if (any(!add)) copy_if(!add, z, y, n);

    // The pivot row is y, so with a factor of 1 it cancels exactly and becomes z times its scale.
    const Lane row_of_pivot = select(add || drop, pivot, Lane(-1));
    const Lane owned_rate = keep(add, pivot_scale);
    const Lane free_rate = keep(add, reflection);
    for (int i = 0; i < n; ++i) {
      const Mask<Lane> free = owner_[i] < 0.0;
      const Mask<Lane> is_pivot = row_of_pivot == Lane(i);
      Lane of_z = keep(add, v[i]) * select(free, free_rate, owned_rate);
      Lane of_y = select(free, keep(add, of_z * signed_length), keep(drop, beta[i]));
      if (any(is_pivot)) {
        set_if(is_pivot, of_z, -pivot_scale);
        set_if(is_pivot, of_y, Lane(1));
        set_if(is_pivot, owner_[i], select(add, new_owner, Lane(-1)));
      }
      if (any(of_y != 0.0)) {
        subtract_two_multiples(t_[i], of_z, z, of_y, y, n);
      } else if (any(of_z != 0.0)) {
        subtract_multiple(t_[i], of_z, z, n);
      }
    }
  }

 private:
  const Evaluation<Lane>& model_;
  Matrix<Lane> t_;
  Vec<Lane> owner_;
};

}  // namespace gradproj::kernels
