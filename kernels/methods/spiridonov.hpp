// Spiridonov's (1963) form of Rosen's method, which needs no bound on the eigenvalues. It goes
// along the unit direction to the boundary, and back by regula falsi if the slope has turned there.
#pragma once

#include "kernels/methods/feasible_point.hpp"

namespace gradproj::kernels {

struct Spiridonov {
  enum Option : int { kBracket, kShortMove, kPrintedSearch };

  struct Rule : ProjectedGradient {
    template <class Lane>
    GRADPROJ_INLINE static Mask<Lane> drops_early(const Slot<Lane>& /*slot*/) {
      return no_lanes<Lane>();
    }

    // The paper also stops on such a move. A short move says nothing of optimality, so here it only
    // lets a constraint go.
    template <class Lane>
    GRADPROJ_INLINE static Mask<Lane> face_is_spent(const Slot<Lane>& slot) {
      const Lane move = slot[S::step_length];
      return ProjectedGradient::face_is_spent(slot) ||
             (slot.is(StepKind::chosen) && move < slot[S::longest] &&
              move < slot.problem.option[kShortMove]);
    }

    template <class Lane>
    GRADPROJ_INLINE static void search(const Slot<Lane>& slot, Mask<Lane> lanes) {
      const Vec<Lane> d = slot[V::direction];
      const Lane length = sqrt(dot(d, d, slot.n()));
      for (int j = 0; j < slot.n(); ++j) set_if(lanes, d[j], d[j] / length);
      slot.set(lanes, S::longest, slot[S::longest] * length);
      // The paper's polytope is bounded. Where the ray is not, the bracket has to be found.
      const Lane longest = slot[S::longest];
      begin_ray_search(slot, lanes,
                       select(is_finite(longest), longest, step_from_last_curvature(slot)));
      if (slot.problem.option[kPrintedSearch] == 0) return;
      slot.set(lanes, S::search_precision, 0);
      slot.set(lanes, S::search_width, slot.problem.option[kBracket]);
    }
  };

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

  using Search = Stages<LineSearch, RaySearch>;
  using Advance = FeasiblePointStages<ActiveSetWalk<Rule>>;
};

}  // namespace gradproj::kernels
