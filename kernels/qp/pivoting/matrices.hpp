// The Hessian and the Jacobian as block pivoting uses them, in two forms with one interface.
//
// With a handful of variables, loops and indices cost three times the arithmetic. So a small model
// gets dense matrices of a size fixed at compile time, and its vectors lie in the stack frame or in
// a device's registers. Any other model keeps its sparse matrices, and lists the free variables.
#pragma once

#include <utility>

#include "kernels/qp/pivoting/storage.hpp"
#include "kernels/qp/subproblem.hpp"

namespace gradproj::kernels {

// The vectors of n entries that a step needs, beside the matrices' own temporary one.
inline constexpr int kStepVectors = 4;
static_assert(kStepVectors + 1 <= kScratchVectors);

// What both forms are made from.
template <class Lane>
class MatrixSource {
 public:
  GRADPROJ_INLINE MatrixSource(const Point<Lane>& at, const Subproblem<Lane>& qp)
      : at_(at), qp_(qp) {}

  GRADPROJ_INLINE const Point<Lane>& at() const { return at_; }
  GRADPROJ_INLINE const Evaluation<Lane>& model() const { return at_.model; }
  GRADPROJ_INLINE const Subproblem<Lane>& subproblem() const { return qp_; }
  GRADPROJ_INLINE ConstVec<Lane> side() const { return qp_.side(); }

 private:
  const Point<Lane>& at_;
  const Subproblem<Lane>& qp_;
};

// Compilers unroll inner loops of a known length by themselves, but not outer ones.
template <class Visit, int... kPlace>
GRADPROJ_INLINE void visit_each(Visit visit, std::integer_sequence<int, kPlace...> /*all*/) {
  (visit(kPlace), ...);
}

// Only the variables that some neighbouring lane has free are listed. In the other lanes they add
// exact zeros, so no lane's bits depend on the list.
template <class Lane>
class SparseMatrices : public MatrixSource<Lane> {
 public:
  using MatrixSource<Lane>::model;
  using Vector = Vec<Lane>;
  static constexpr bool kFixed = false;

  // `face` and `places` are as in PivotingStorage.
  GRADPROJ_INLINE SparseMatrices(const Point<Lane>& at, const Subproblem<Lane>& qp, Vector face,
                                 Vector places, Vector temporary)
      : MatrixSource<Lane>(at, qp), temporary_(temporary), places_(indices_in(places)) {
    use_face(face);
  }

  GRADPROJ_INLINE void use_face(Vector face) {
    list_ = indices_in(face).from(1);
    entries_ = face.from(1 + n());
  }

  GRADPROJ_INLINE int n() const { return model().n(); }
  GRADPROJ_INLINE Vector temporary() const { return temporary_; }
  GRADPROJ_INLINE Vector entries() const { return entries_; }
  GRADPROJ_INLINE int listed() const { return list_[-1]; }
  GRADPROJ_INLINE int variable(int place) const { return list_[place]; }

  template <class Visit>
  GRADPROJ_INLINE void for_each_place(Visit visit) const {
    for (int a = 0, end = listed(); a < end; ++a) visit(a);
  }

  GRADPROJ_INLINE void list_free_variables(Mask<Lane> lanes) const {
    const ConstVec<Lane> side = this->side();
    int size = 0;
    for (int j = 0, end = n(); j < end; ++j) {
      const bool free = Neighbours<Lane>::any_in(lanes && side[j] == 0.0);
      list_[size] = j;
      places_[j] = free ? size : -1;
      size += free ? 1 : 0;
    }
    list_[-1] = size;
  }

  GRADPROJ_INLINE void copy_hessian_to_face() const {
    const SparseMatrix hessian = model().problem.hessian;
    const ConstVec<Lane> values = model().hessian();
    const int end = listed();
    Vec<Lane> own = entries_;
    if (hessian.dense != nullptr) {
      for (int a = 0; a < end; own = own.from(++a)) {
        const double* source = hessian.dense + std::ptrdiff_t{variable(a)} * n();
        for (int b = 0; b <= a; ++b) own[b] = source[variable(b)];
      }
    } else if (has_full_hessian(model().problem)) {
      for (int a = 0; a < end; own = own.from(++a)) {
        const ConstVec<Lane> source = values.from(triangle(variable(a)));
        for (int b = 0; b <= a; ++b) own[b] = source[variable(b)];
      }
    } else {
      fill(entries_, 0, triangle(end));
      for (int a = 0; a < end; own = own.from(++a)) {
        for_each_entry(hessian, values, variable(a), [&](int j, Lane h) {
          if (static_cast<unsigned>(places_[j]) <= static_cast<unsigned>(a)) own[places_[j]] = h;
        });
      }
    }
  }

  // face += weight a a', for the gradient a of row i.
  GRADPROJ_INLINE void add_row_to_face(int i, Lane weight) const {
    // Copies of the members, which the compiler would load again after each store of a vector.
    const Indices places = places_;
    const Indices used = places.from(n());
    const Vec<Lane> entries = entries_;
    const Vec<Lane> values = temporary_;
    int count = 0;
    for_each_in_row(model(), i, [&](int j, Lane entry) {
      const int a = places[j];
      used[count] = a;
      values[count] = entry;
      count += a < 0 ? 0 : 1;
    });
    // Two rows of the triangle at a time share the loads of `values` and of their places.
    int k = count % 2;
    if (k == 1) {
      Lane& first = entries[triangle(used[0]) + used[0]];
      first = mul_add(weight * values[0], values[0], first);
    }
    for (; k < count; k += 2) {
      const int last = used[k + 1];
      const Vec<Lane> upper = entries.from(triangle(used[k]));
      const Vec<Lane> lower = entries.from(triangle(last));
      const Lane p = weight * values[k];
      const Lane q = weight * values[k + 1];
      for (int b = 0; b <= k; ++b) {
        const int place = used[b];
        const Lane value = values[b];
        upper[place] = mul_add(p, value, upper[place]);
        lower[place] = mul_add(q, value, lower[place]);
      }
      lower[last] = mul_add(q, values[k + 1], lower[last]);
    }
  }

  GRADPROJ_INLINE void add_hessian_times(Mask<Lane> lanes, Vector v, Vector sum) const {
    add_hessian_product(model(), lanes, v, sum);
  }

  GRADPROJ_INLINE void rows_times(Mask<Lane> lanes, Vector v, Vec<Lane> product) const {
    multiply_rows(model(), lanes, 0, model().m(), v, product);
  }

  GRADPROJ_INLINE void add_row(int i, Lane factor, Vector sum) const {
    for_each_in_row(model(), i, [&](int j, Lane a) { sum[j] = mul_add(factor, a, sum[j]); });
  }

  // The factors are already in the slot.
  GRADPROJ_INLINE void store_face() const {}

 private:
  Vector temporary_;
  Indices places_;  // of each variable in the list, or -1
  Indices list_;
  Vec<Lane> entries_;
};

// Sparse matrices that have listed all their kN variables, so that the factorisation can be
// unrolled. That suits the barrier steps, in which every row is penalised and no bound is held.
template <class Lane, int kN>
class WholeFaceMatrices : public SparseMatrices<Lane> {
 public:
  static constexpr bool kFixed = true;
  GRADPROJ_INLINE explicit WholeFaceMatrices(const SparseMatrices<Lane>& listed)
      : SparseMatrices<Lane>(listed) {}

  GRADPROJ_INLINE static constexpr int n() { return kN; }
  GRADPROJ_INLINE static constexpr int listed() { return kN; }
  GRADPROJ_INLINE static int variable(int place) { return place; }

  template <class Visit>
  GRADPROJ_INLINE static void for_each_place(Visit visit) {
    visit_each(visit, std::make_integer_sequence<int, kN>());
  }
};

template <class Lane, int kN>
class FixedMatrices : public MatrixSource<Lane> {
 public:
  using MatrixSource<Lane>::model;
  using Vector = Vec<Lane, 1>;
  static constexpr bool kFixed = true;

  struct Local {
    Lane temporary[kN];
    Lane vectors[kStepVectors * kN];
    Lane face[triangle(kN)];
  };

  // A slot starts out as zeros, and the gaps of the dense copies stay so.
  GRADPROJ_INLINE FixedMatrices(const Point<Lane>& at, const Subproblem<Lane>& qp,
                                PivotingStorage<Lane>& storage, Local& local)
      : MatrixSource<Lane>(at, qp),
        storage_(storage),
        temporary_(local.temporary),
        entries_(local.face),
        rows_(has_full_jacobian(at.problem) ? at.model.jacobian() : storage.dense_jacobian()),
        hessian_(has_full_hessian(at.problem) ? at.model.hessian() : storage.dense_hessian()) {
    // Some entries are read before they are set, and then masked or multiplied by zero.
    fill(temporary_, 0, kN);
    for (int k = 0; k < kStepVectors; ++k) fill(Vector(local.vectors).from(k * kN), 0, kN);
    for (int i = 0, end = has_full_jacobian(at.problem) ? 0 : at.m(); i < end; ++i) {
      for_each_in_row(at.model, i,
                      [own = storage.dense_jacobian().from(i * kN)](int j, Lane a) { own[j] = a; });
    }
    for (int i = 0, end = has_full_hessian(at.problem) ? 0 : at.n(); i < end; ++i) {
      for_each_in_hessian_row(at.model, i,
                              [i, own = storage.dense_hessian().from(triangle(i))](int j, Lane h) {
                                if (j <= i) own[j] = h;
                              });
    }
  }

  GRADPROJ_INLINE static constexpr int n() { return kN; }
  GRADPROJ_INLINE Vector temporary() const { return temporary_; }
  GRADPROJ_INLINE Vector entries() const { return entries_; }
  GRADPROJ_INLINE static constexpr int listed() { return kN; }
  GRADPROJ_INLINE static int variable(int place) { return place; }

  template <class Visit>
  GRADPROJ_INLINE static void for_each_place(Visit visit) {
    visit_each(visit, std::make_integer_sequence<int, kN>());
  }

  GRADPROJ_INLINE void list_free_variables(Mask<Lane> /*lanes*/) const {}

  GRADPROJ_INLINE void copy_hessian_to_face() const {
    for_each_place([&](int a) {
      for (int b = triangle(a); b < triangle(a + 1); ++b) entries_[b] = hessian_[b];
    });
  }

  GRADPROJ_INLINE void add_row_to_face(int i, Lane weight) const {
    const ConstVec<Lane> normal = row(i);
    for_each_place([&](int a) {
      if (a >= kFirstLongRow && !any(normal[a] != 0.0)) return;
      subtract_multiple(entries_.from(triangle(a)), -weight * normal[a], normal, a + 1);
    });
  }

  GRADPROJ_INLINE void add_hessian_times(Mask<Lane> /*lanes*/, Vector v, Vector sum) const {
    for_each_place([&](int i) {
      Lane total = sum[i];
      for (int j = 0; j < kN; ++j)
        total = mul_add(hessian_[j < i ? triangle(i) + j : triangle(j) + i], v[j], total);
      sum[i] = total;
    });
  }

  GRADPROJ_INLINE void rows_times(Mask<Lane> /*lanes*/, Vector v, Vec<Lane> product) const {
    for (int i = 0, m = model().m(); i < m; ++i) product[i] = dot(row(i), v, kN);
  }

  GRADPROJ_INLINE void add_row(int i, Lane factor, Vector sum) const {
    subtract_multiple(sum, -factor, row(i), kN);
  }

  // Leaves the factors where SparseMatrices has them.
  GRADPROJ_INLINE void store_face() const {
    const Indices list = indices_in(storage_.face());
    const Vec<Lane> stored = storage_.face().from(1 + kN);
    list[0] = kN;
    for_each_place([&](int a) {
      list[1 + a] = a;
      for (int b = triangle(a); b < triangle(a + 1); ++b) stored[b] = entries_[b];
    });
  }

 private:
  // From here on, a row of the triangle is worth a test for a gap in the normal.
  static constexpr int kFirstLongRow = 3;

  GRADPROJ_INLINE ConstVec<Lane> row(int i) const { return rows_.from(i * kN); }

  PivotingStorage<Lane>& storage_;
  Vector temporary_;
  Vector entries_;
  ConstVec<Lane> rows_;
  ConstVec<Lane> hessian_;
};

}  // namespace gradproj::kernels
