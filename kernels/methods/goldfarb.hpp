// Goldfarb's (1969) projected DFP metric, as in Himmelblau (1972), section 6.3.3. H starts as P and
// keeps the normals of the working set in its null space, so d = -H g stays on the face.
#pragma once

#include "kernels/methods/feasible_point.hpp"

namespace gradproj::kernels {

struct Goldfarb {
  struct Rule : ProjectedGradient {
    template <class Lane>
    GRADPROJ_STAGE static void reset(const Slot<Lane>& slot, Mask<Lane> lanes) {
      const Basis<Lane> basis(slot);
      const Matrix<Lane> h = slot.matrix(V::secant);
      fill_if(lanes, h.entries, 0, basis.n * basis.n);
      for (int i = 0; i < basis.n; ++i)
        add_outer_product(lanes && basis.is_free(i), h, Lane(1), basis.t[i]);
    }

    // H += s s' / s'y - H y y'H / y'H y, after a step that was not blocked.
    template <class Lane>
    GRADPROJ_INLINE static void learn(const Slot<Lane>& slot, Mask<Lane> lanes,
                                      Mask<Lane> blocked) {
      const Vec<Lane> d = slot[V::direction];
      const Vec<Lane> y = slot[V::last_lagrangian_gradient];
      const Lane dy = dot(d, y, slot.n());
      const Mask<Lane> update = annul(slot, lanes && !blocked && dy > 0.0, y);
      add_outer_product(update, slot.matrix(V::secant), slot[S::step_length] / dy, d);
    }

    template <class Lane>
    GRADPROJ_INLINE static void added(const Slot<Lane>& slot, BasisChange<Lane> change) {
      gather_normal(slot, change.lanes, slot[S::blocker], slot.work(1));
      annul(slot, change.lanes, slot.work(1));
    }

    // H += p p' / a'p, where p = P a is the new free row times its length.
    template <class Lane>
    GRADPROJ_INLINE static void dropped(const Slot<Lane>& slot, BasisChange<Lane> change) {
      add_outer_product(change.lanes, slot.matrix(V::secant), Lane(1), Basis<Lane>(slot).y);
    }

    // Projecting before and after keeps the rounding errors of H from leading off the face.
    template <class Lane>
    GRADPROJ_INLINE static Lane direction(const Slot<Lane>& slot, Mask<Lane> lanes) {
      Lane size = ProjectedGradient::direction(slot, lanes);
      const Vec<Lane> hg = slot.work(4);
      for (int i = 0; i < slot.n(); ++i)
        hg[i] = -dot(slot.matrix(V::secant)[i], slot[V::direction], slot.n());
      project_against(slot, lanes, hg);
      return size;
    }

    template <class Lane>
    GRADPROJ_INLINE static void search(const Slot<Lane>& slot, Mask<Lane> lanes) {
      begin_ray_search(slot, lanes, Lane(1));
    }

   private:
    // H -= H v v'H / v'H v. Returns the lanes in which that is defined.
    template <class Lane>
    GRADPROJ_STAGE static Mask<Lane> annul(const Slot<Lane>& slot, Mask<Lane> lanes, Vec<Lane> v) {
      const Matrix<Lane> h = slot.matrix(V::secant);
      const Vec<Lane> hv = slot.work(0);
      multiply(h, v, hv);
      const Lane vhv = dot(v, hv, slot.n());
      add_outer_product(lanes && vhv > kTiny, h, -1.0 / vhv, hv);
      return lanes && vhv > kTiny;
    }
  };

  static constexpr MethodInfo kInfo{
      .name = "goldfarb",
      .summary = "the projected Davidon-Fletcher-Powell metric",
      .takes = Takes::linear_constraints,
      .max_iterations = 5000,
      .line_search = LineSearchKind::regula_falsi,
      .any_line_search = true,
  };

  using Search = Stages<LineSearch, RaySearch>;
  using Advance = FeasiblePointStages<ActiveSetWalk<Rule>>;
};

}  // namespace gradproj::kernels
