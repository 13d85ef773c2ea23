// The rank-one metric of Murtagh and Sargent (1969), as in Himmelblau (1972), section 6.3.3. H has
// full rank and starts as I. With M = (A H A')^-1, u = M A H g and d = -H (g - A'u).
#pragma once

#include "kernels/methods/feasible/active_set_walk.hpp"
#include "kernels/methods/feasible/feasible_point_method.hpp"

namespace gradproj::kernels {

template <class Lane>
class MurtaghSargentRule : public ProjectedGradient<Lane> {
 public:
  using State = FeasibleState<Lane>;

  GRADPROJ_INLINE explicit MurtaghSargentRule(RowAllocator<Lane>& rows)
      : ProjectedGradient<Lane>(rows),
        n_(rows.n),
        h_(rows, n_ * n_),
        m_(rows, n_ * n_),
        reduced_gradient_(rows, n_) {}

  GRADPROJ_STAGE void reset(const State& s, Mask<Lane> lanes) {
    const NullSpaceBasis<Lane>& basis = s.basis;
    for (int i = 0; i < n_; ++i) {
      for (int j = 0; j < n_; ++j) {
        set_if(lanes, h()[i][j], Lane(i == j ? 1 : 0));
        set_if(lanes, m()[i][j],
               keep(!basis.is_free(i) && !basis.is_free(j), dot(basis.row(i), basis.row(j), n_)));
      }
    }
  }

  // With z = s - H y and c = z'y: H += z z' / c, and M -= M w w'M / (c + w'M w) for w = A z. The
  // book prints the latter with a plus. H stays positive definite exactly if z'(g - A'u) / c < 0.
  GRADPROJ_INLINE void learn(const State& s, Mask<Lane> lanes, ConstVec<Lane> y,
                             Mask<Lane> /*blocked*/) {
    constexpr double kLeastSquaredCosine = 1e-16;  // of z and y (Nocedal and Wright, formula 6.26)
    constexpr double kDefinite = 1e-8;             // the margin by which H must stay so
    Scratch<Lane> scratch(s.workspace);
    const Vec<Lane> z = scratch.vector();
    const Vec<Lane> mw = scratch.vector();
    multiply(h().read_only(), y, z);
    for (int j = 0; j < n_; ++j) z[j] = s.step.length() * s.step.direction[j] - z[j];
    const Lane c = dot(z, y, n_);
    const Mask<Lane> update =
        lanes && square(c) > kLeastSquaredCosine * dot(z, z, n_) * dot(y, y, n_) + kTiny &&
        s.step.length() * dot(z, reduced_gradient_(), n_) / c < -kDefinite;
    const Lane wmw = weigh_normals(s, update, z, mw);
    add_outer_product(update, h(), 1.0 / c, z);
    add_outer_product(update, m(), -1.0 / (c + wmw), mw);
  }

  // M += r r' / (a'H a - a'H A'r), where r = M A H a and has -1 for the new row.
  GRADPROJ_STAGE void added(const State& s, BasisChange<Lane> change) {
    Scratch<Lane> scratch(s.workspace);
    const Vec<Lane> a = scratch.vector();
    const Vec<Lane> ha = scratch.vector();
    const Vec<Lane> r = scratch.vector();
    gather_normal(s.model, change.lanes, s.ratio.blocker(), a);
    multiply(h().read_only(), a, ha);
    const Lane rest = dot(a, ha, n_) - weigh_normals(s, change.lanes, ha, r);
    for (int i = 0; i < n_; ++i) set_if(change.row == Lane(i), r[i], Lane(-1));
    add_outer_product(change.lanes, m(), 1.0 / rest, r);
  }

  // M -= m m' / m_j, with m its column j.
  GRADPROJ_INLINE void dropped(const State& s, BasisChange<Lane> change) {
    Scratch<Lane> scratch(s.workspace);
    const Vec<Lane> column = scratch.vector();
    for_each_distinct(change.row, change.lanes, [&](int j, Mask<Lane> same) {
      copy_if(same, column, m()[j], n_);
      add_outer_product(same, m(), -1.0 / column[j], column);
      for (int i = 0; i < n_; ++i) set_if(same, m()[i][j], Lane(0));
      fill_if(same, m()[j], 0, n_);
    });
  }

  GRADPROJ_INLINE Lane direction(const State& s, Mask<Lane> lanes, Vec<Lane> d, Vec<Lane> u) {
    const Vec<Lane> reduced = reduced_gradient_();
    Scratch<Lane> scratch(s.workspace);
    const Vec<Lane> product = scratch.vector();
    multiply(h().read_only(), s.model.gradient(), product);
    weigh_normals(s, lanes, product, u);
    copy_if(lanes, reduced, s.model.gradient(), n_);
    for (int i = 0; i < n_; ++i) {
      s.basis.for_each_owner(i, lanes, [&](int k, Mask<Lane> same) {
        if (k < n_) return set_if(same, reduced[k], reduced[k] - u[i]);
        subtract_row_if(s.model, same, reduced, u[i], k - n_);
      });
    }
    multiply(h().read_only(), reduced, product);
    // Projecting once more keeps the rounding errors of M from leading off the face.
    project_against(s.qp, s.basis, lanes, product, d);
    return sqrt(max(-dot(reduced, d, n_), Lane(0)));
  }

  GRADPROJ_INLINE Lane gram_inverse(const State& /*s*/, int i) const { return m_[i * n_ + i]; }

  GRADPROJ_INLINE void search(State& s, Mask<Lane> lanes) {
    s.search.begin(s, lanes, Lane(1), s.ratio.longest());
  }

 private:
  GRADPROJ_INLINE Matrix<Lane> h() { return {h_(), n_}; }
  GRADPROJ_INLINE Matrix<Lane> m() { return {m_(), n_}; }

  // result = M A v. Returns v'A'M A v.
  GRADPROJ_STAGE Lane weigh_normals(const State& s, Mask<Lane> lanes, ConstVec<Lane> v,
                                    Vec<Lane> result) const {
    Scratch<Lane> scratch(s.workspace);
    const Vec<Lane> av = scratch.vector();
    fill(av, 0, n_);
    for (int i = 0; i < n_; ++i)
      s.basis.for_each_owner(i, lanes, [&](int k, Mask<Lane> same) {
        set_if(same, av[i], normal_dot(s.model, k, v));
      });
    multiply(ConstMatrix<Lane>{m_(), n_}, av, result);
    return dot(av, result, n_);
  }

  int n_;
  Array<Lane> h_;
  Array<Lane> m_;                 // indexed by the rows of the basis, and zero at the free ones
  Array<Lane> reduced_gradient_;  // g - A'u, where the last direction was chosen
};

struct MurtaghSargent : FeasiblePointMethod<ActiveSetWalk<MurtaghSargentRule>> {
  static constexpr MethodInfo kInfo{
      .name = "murtagh-sargent",
      .summary = "projection in a symmetric rank-one metric",
      .takes = Takes::linear_constraints,
      .max_iterations = 5000,
      .line_search = LineSearchKind::regula_falsi,
      .any_line_search = true,
  };
};

}  // namespace gradproj::kernels
