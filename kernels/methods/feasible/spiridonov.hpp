// Spiridonov's (1963) form of Rosen's method, which needs no bound on the eigenvalues. It goes
// along the unit direction to the boundary, and back by regula falsi if the slope has turned there.
#pragma once

#include "kernels/methods/feasible/active_set_walk.hpp"
#include "kernels/methods/feasible/feasible_point_method.hpp"

namespace gradproj::kernels {

template <class Lane>
struct SpiridonovRule : ProjectedGradient<Lane> {
  using State = FeasibleState<Lane>;
  enum Option : int { kBracket, kShortMove, kPrintedSearch };

  GRADPROJ_INLINE explicit SpiridonovRule(RowAllocator<Lane>& rows)
      : ProjectedGradient<Lane>(rows) {}

  GRADPROJ_INLINE bool drops_early(const State& /*s*/) const { return false; }

  // The paper also stops on such a move. A short move says nothing of optimality, so here it only
  // lets a constraint go.
  GRADPROJ_INLINE Mask<Lane> face_is_spent(const State& s) const {
    const Lane move = s.step.length();
    return ProjectedGradient<Lane>::face_is_spent(s) ||
           (s.step.is(StepKind::ray_end) && move < s.ratio.longest() &&
            move < s.problem.option[kShortMove]);
  }

  GRADPROJ_INLINE void search(State& s, Mask<Lane> lanes) {
    const Vec<Lane> d = s.step.direction();
    const Lane length = sqrt(dot(d, d, s.n()));
    for (int j = 0; j < s.n(); ++j) set_if(lanes, d[j], d[j] / length);
    const Lane longest = s.ratio.longest() * length;
    s.ratio.set_longest(lanes, longest);
    // The paper's polytope is bounded. Where the ray is not, the bracket has to be found.
    s.search.begin(s, lanes, select(is_finite(longest), longest, step_from_last_curvature(s)),
                   longest);
    if (s.problem.option[kPrintedSearch] != 0)
      s.search.stop_only_at_width(lanes, s.problem.option[kBracket]);
  }
};

struct Spiridonov : FeasiblePointMethod<ActiveSetWalk<SpiridonovRule>> {
  static constexpr MethodInfo kInfo{
      .name = "spiridonov",
      .summary = "Rosen's method with regula falsi on the directional derivative",
      .takes = Takes::linear_constraints,
      .max_iterations = 20000,
      .line_search = LineSearchKind::regula_falsi,
      .options = {{.name = "bracket",
                   .summary = "the printed search ends when its bracket is this short",
                   .value = 1e-8},
                  {.name = "short-move",
                   .summary = "a move shorter than this lets a constraint go",
                   .value = 1e-8},
                  {.name = "search",
                   .summary = "the printed search can stall",
                   .value = 0,
                   .choices = "corrected|printed"}},
  };
};

}  // namespace gradproj::kernels
