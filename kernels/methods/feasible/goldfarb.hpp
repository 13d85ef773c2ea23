// Goldfarb's (1969) projected DFP metric, as in Himmelblau (1972), section 6.3.3. H starts as P and
// keeps the normals of the working set in its null space, so d = -H g stays on the face.
#pragma once

#include "kernels/methods/feasible/active_set_walk.hpp"
#include "kernels/methods/feasible/feasible_point_method.hpp"

namespace gradproj::kernels {

template <class Lane>
class GoldfarbRule : public ProjectedGradient<Lane> {
 public:
  using State = FeasibleState<Lane>;

  GRADPROJ_INLINE explicit GoldfarbRule(RowAllocator<Lane>& rows)
      : ProjectedGradient<Lane>(rows), n_(rows.n), h_(rows, n_ * n_) {}

  GRADPROJ_STAGE void reset(const State& s, Mask<Lane> lanes) {
    fill_if(lanes, h_(), 0, n_ * n_);
    for (int i = 0; i < n_; ++i)
      add_outer_product(lanes && s.basis.is_free(i), h(), Lane(1), s.basis.row(i));
  }

  // H += s s' / s'y - H y y'H / y'H y, after a step that was not blocked.
  GRADPROJ_INLINE void learn(const State& s, Mask<Lane> lanes, ConstVec<Lane> y,
                             Mask<Lane> blocked) {
    const ConstVec<Lane> d = s.step.direction();
    const Lane dy = dot(d, y, n_);
    const Mask<Lane> update = annul(s.workspace, lanes && !blocked && dy > 0.0, y);
    add_outer_product(update, h(), s.step.length() / dy, d);
  }

  GRADPROJ_INLINE void added(const State& s, BasisChange<Lane> change) {
    Scratch<Lane> scratch(s.workspace);
    const Vec<Lane> normal = scratch.vector();
    gather_normal(s.model, change.lanes, s.ratio.blocker(), normal);
    annul(s.workspace, change.lanes, normal);
  }

  // H += p p' / a'p, where p = P a is the new free row times its length.
  GRADPROJ_INLINE void dropped(const State& s, BasisChange<Lane> change) {
    Scratch<Lane> scratch(s.workspace);
    const Vec<Lane> row = scratch.vector();
    gather_row(s.basis.rows(), change.lanes, change.row, row);
    add_outer_product(change.lanes, h(), Lane(1), row);
  }

  // Projecting before and after keeps the rounding errors of H from leading off the face.
  GRADPROJ_INLINE Lane direction(const State& s, Mask<Lane> lanes, Vec<Lane> d, Vec<Lane> u) {
    Lane size = ProjectedGradient<Lane>::direction(s, lanes, d, u);
    Scratch<Lane> scratch(s.workspace);
    const Vec<Lane> hg = scratch.vector();
    for (int i = 0; i < n_; ++i) hg[i] = -dot(h()[i], d, n_);
    project_against(s.qp, s.basis, lanes, hg, d);
    return size;
  }

  GRADPROJ_INLINE void search(State& s, Mask<Lane> lanes) {
    s.search.begin(s, lanes, Lane(1), s.ratio.longest());
  }

 private:
  GRADPROJ_INLINE Matrix<Lane> h() { return {h_(), n_}; }

  // H -= H v v'H / v'H v. Returns the lanes in which that is defined.
  GRADPROJ_STAGE Mask<Lane> annul(const Workspace<Lane>& workspace, Mask<Lane> lanes,
                                  ConstVec<Lane> v) {
    Scratch<Lane> scratch(workspace);
    const Vec<Lane> hv = scratch.vector();
    multiply(h().read_only(), v, hv);
    const Lane vhv = dot(v, hv, n_);
    add_outer_product(lanes && vhv > kTiny, h(), -1.0 / vhv, hv);
    return lanes && vhv > kTiny;
  }

  int n_;
  Array<Lane> h_;
};

struct Goldfarb : FeasiblePointMethod<ActiveSetWalk<GoldfarbRule>> {
  static constexpr MethodInfo kInfo{
      .name = "goldfarb",
      .summary = "the projected Davidon-Fletcher-Powell metric",
      .takes = Takes::linear_constraints,
      .max_iterations = 5000,
      .line_search = LineSearchKind::regula_falsi,
      .any_line_search = true,
  };
};

}  // namespace gradproj::kernels
