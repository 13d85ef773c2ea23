// The rank-one metric of Murtagh and Sargent (1969), as in Himmelblau (1972), section 6.3.3. H has
// full rank and starts as I. With M = (A H A')^-1, u = M A H g and d = -H (g - A'u).
//
// M is indexed by the rows of the basis, and is zero at the free ones.
#pragma once

#include "kernels/methods/feasible_point.hpp"

namespace gradproj::kernels {

struct MurtaghSargent {
  struct Rule : ProjectedGradient {
    template <class Lane>
    GRADPROJ_STAGE static void reset(const Slot<Lane>& slot, Mask<Lane> lanes) {
      const Basis<Lane> basis(slot);
      for (int i = 0; i < basis.n; ++i) {
        for (int j = 0; j < basis.n; ++j) {
          set_if(lanes, slot.matrix(V::secant)[i][j], Lane(i == j ? 1 : 0));
          set_if(
              lanes, slot.matrix(V::own)[i][j],
              keep(!basis.is_free(i) && !basis.is_free(j), dot(basis.t[i], basis.t[j], basis.n)));
        }
      }
    }

    // With z = s - H y and c = z'y: H += z z' / c, and M -= M w w'M / (c + w'M w) for w = A z. The
    // book prints the latter with a plus. H stays positive definite exactly if z'(g - A'u) / c < 0.
    template <class Lane>
    GRADPROJ_INLINE static void learn(const Slot<Lane>& slot, Mask<Lane> lanes,
                                      Mask<Lane> /*blocked*/) {
      const int n = slot.n();
      const Vec<Lane> y = slot[V::last_lagrangian_gradient];
      const Vec<Lane> z = slot.work(0);
      const Vec<Lane> mw = slot.work(2);
      multiply(slot.matrix(V::secant), y, z);
      for (int j = 0; j < n; ++j) z[j] = slot[S::step_length] * slot[V::direction][j] - z[j];
      const Lane c = dot(z, y, n);
      const Mask<Lane> update = lanes && square(c) > 1e-16 * dot(z, z, n) * dot(y, y, n) + kTiny &&
                                slot[S::step_length] * dot(z, slot[V::escape], n) / c < -1e-8;
      const Lane wmw = weigh_normals(slot, update, z, mw);
      add_outer_product(update, slot.matrix(V::secant), 1.0 / c, z);
      add_outer_product(update, slot.matrix(V::own), -1.0 / (c + wmw), mw);
    }

    // M += r r' / (a'H a - a'H A'r), where r = M A H a and has -1 for the new row.
    template <class Lane>
    GRADPROJ_STAGE static void added(const Slot<Lane>& slot, BasisChange<Lane> change) {
      const Vec<Lane> ha = slot.work(0);
      const Vec<Lane> r = slot.work(2);
      const Vec<Lane> a = slot.work(3);
      gather_normal(slot, change.lanes, slot[S::blocker], a);
      multiply(slot.matrix(V::secant), a, ha);
      const Lane rest = dot(a, ha, slot.n()) - weigh_normals(slot, change.lanes, ha, r);
      for (int i = 0; i < slot.n(); ++i) set_if(change.row == Lane(i), r[i], Lane(-1));
      add_outer_product(change.lanes, slot.matrix(V::own), 1.0 / rest, r);
    }

    // M -= m m' / m_j, with m its column j.
    template <class Lane>
    GRADPROJ_INLINE static void dropped(const Slot<Lane>& slot, BasisChange<Lane> change) {
      const Matrix<Lane> gram = slot.matrix(V::own);
      const Vec<Lane> column = slot.work(0);
      for_each_distinct(change.row, change.lanes, [&](int j, Mask<Lane> same) {
        copy_if(same, column, gram[j], slot.n());
        add_outer_product(same, gram, -1.0 / column[j], column);
        for (int i = 0; i < slot.n(); ++i) set_if(same, gram[i][j], Lane(0));
        fill_if(same, gram[j], 0, slot.n());
      });
    }

    // Keeps g - A'u in V::escape for learn().
    template <class Lane>
    GRADPROJ_INLINE static Lane direction(const Slot<Lane>& slot, Mask<Lane> lanes) {
      const int n = slot.n();
      const Vec<Lane> u = slot[V::owned_multiplier];
      const Vec<Lane> reduced = slot[V::escape];
      const Vec<Lane> product = slot.work(4);
      multiply(slot.matrix(V::secant), slot[V::gradient], product);
      weigh_normals(slot, lanes, product, u);
      copy_if(lanes, reduced, slot[V::gradient], n);
      for (int i = 0; i < n; ++i) {
        for_each_distinct(slot[V::owner][i], lanes && slot[V::owner][i] >= 0.0,
                          [&](int k, Mask<Lane> same) {
                            if (k < n) return set_if(same, reduced[k], reduced[k] - u[i]);
                            subtract_row_if(slot, same, reduced, u[i], k - n);
                          });
      }
      multiply(slot.matrix(V::secant), reduced, product);
      // Projecting once more keeps the rounding errors of M from leading off the face.
      project_against(slot, lanes, product);
      return sqrt(max(-dot(reduced, slot[V::direction], n), Lane(0)));
    }

    template <class Lane>
    GRADPROJ_INLINE static Lane gram_inverse(const Slot<Lane>& slot, int i) {
      return slot.matrix(V::own)[i][i];
    }

    template <class Lane>
    GRADPROJ_INLINE static void search(const Slot<Lane>& slot, Mask<Lane> lanes) {
      begin_ray_search(slot, lanes, Lane(1));
    }

   private:
    // result = M A v. Returns v'A'M A v.
    template <class Lane>
    GRADPROJ_STAGE static Lane weigh_normals(const Slot<Lane>& slot, Mask<Lane> lanes, Vec<Lane> v,
                                             Vec<Lane> result) {
      const Vec<Lane> av = slot.work(1);
      fill(av, 0, slot.n());
      for (int i = 0; i < slot.n(); ++i) {
        for_each_distinct(
            slot[V::owner][i], lanes && slot[V::owner][i] >= 0.0,
            [&](int k, Mask<Lane> same) { set_if(same, av[i], normal_dot(slot, k, v)); });
      }
      multiply(slot.matrix(V::own), av, result);
      return dot(av, result, slot.n());
    }
  };

  static constexpr MethodInfo kInfo{
      .name = "murtagh-sargent",
      .summary = "projection in a symmetric rank-one metric",
      .takes = Takes::linear_constraints,
      .max_iterations = 5000,
      .line_search = LineSearchKind::regula_falsi,
      .any_line_search = true,
      .own_rows = [](int n, int /*m*/) { return n * n; },
  };

  using Search = Stages<LineSearch, RaySearch>;
  using Advance = FeasiblePointStages<ActiveSetWalk<Rule>>;
};

}  // namespace gradproj::kernels
