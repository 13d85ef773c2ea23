// A variable's reach is the shortest move that changes a row, the objective or a function's
// argument by its own size. It is held as a rate, 1 / reach, which is 0 where nothing is known.
#pragma once

#include "kernels/core/products.hpp"
#include "kernels/slot/scratch.hpp"

namespace gradproj::kernels {

// Modellers write 1e10 or 1e20 for a side that is not there.
inline constexpr double kFarSide = 1e9;

// Works at the trial point, with each variable taken to be as large as `size` says.
template <class Lane>
class Reach {
  Scratch<Lane> scratch_;

 public:
  const Vec<Lane> size;
  const Vec<Lane> rate;
  const Vec<Lane> curvature;  // |H_jj|

  GRADPROJ_INLINE Reach(const Evaluation<Lane>& model, const Workspace<Lane>& workspace)
      : scratch_(workspace),
        size(scratch_.vector()),
        rate(scratch_.vector()),
        curvature(scratch_.vector()),
        model_(model),
        workspace_(workspace) {
    for (int j = 0; j < model.n(); ++j)
      curvature[j] = finite_or_zero(abs(hessian_diagonal(model, j)));
  }

  GRADPROJ_INLINE Lane objective_size() const {
    Lane sum = abs(model_.objective() - model_.objective_offset());
    for (int j = 0; j < model_.n(); ++j)
      sum += mul_add(curvature[j], size[j], abs(model_.gradient()[j])) * size[j];
    return sum;
  }

  // Raises the rates to those of the objective: by its slope, by its curvature and, if `coupled`,
  // by the slope that the other variables would give it.
  GRADPROJ_INLINE void add_objective(Mask<Lane> lanes, bool coupled) const {
    const int n = model_.n();
    const ConstVec<Lane> g = model_.gradient();
    Scratch<Lane> scratch(workspace_);
    const Vec<Lane> coupling = scratch.vector();
    Lane whole = objective_size();
    if (any(lanes && whole == 0.0)) {
      // The most that one variable can gain by itself.
      Lane gain = 0;
      for (int j = 0; j < n; ++j)
        gain = max(gain, keep(curvature[j] > 0.0, square(g[j]) / curvature[j]));
      set_if(whole == 0.0, whole, gain);
    }
    if (coupled) {
      fill(coupling, 0, n);
      add_hessian_product(model_, lanes, size, coupling);
    }
    const Lane inverse = keep(whole > 0.0, model_.objective_weight() / whole);
    for (int j = 0; j < n; ++j) {
      Lane slope = abs(g[j]);
      if (coupled) slope += keep(is_finite(coupling[j]), abs(coupling[j]));
      // A cost may be the whole of the objective, and would then vouch for any size of its
      // variable.
      const Mask<Lane> counts = curvature[j] > 0.0 || rate[j] == 0.0;
      rate[j] = max(keep(counts, max(slope * inverse, sqrt(curvature[j] * inverse))), rate[j]);
    }
  }

  // Calls visit(j, rate, whether no side is 0) for the entries of each row that has a size: its
  // largest term, or each term's share of its violation. A side that is met may stand for infinity,
  // so the distance to it counts only in the lanes `by_slack`.
  template <class Visit>
  GRADPROJ_INLINE void for_each_row_rate(Mask<Lane> by_slack, Visit visit) const {
    const int* start = model_.problem.jacobian.row_start;
    for (int i = 0, k = model_.n(); i < model_.m(); ++i, ++k) {
      const Lane slack = model_.slack(k);
      const Lane gap = abs(keep(slack < 0.0 || (by_slack && slack < kFarSide), slack));
      Lane term = 0;
      for_each_in_row(model_, i, [&](int j, Lane a) { term = max(abs(a) * size[j], term); });
      const Lane whole =
          select(term > 0.0, max(term, gap * (1.0 / (start[i + 1] - start[i]))), gap);
      if (!any(whole > 0.0)) continue;
      const Lane inverse = keep(whole > 0.0, 1.0 / whole);
      const Mask<Lane> sided = model_.lower()[k] != 0.0 && model_.upper()[k] != 0.0;
      for_each_in_row(model_, i, [&](int j, Lane a) { visit(j, abs(a) * inverse, sided); });
    }
  }

  // The least rate of each variable by any row, or infinity.
  GRADPROJ_INLINE void gentlest_row_rates(Mask<Lane> by_slack, Vec<Lane> least) const {
    fill(least, kInfinity, model_.n());
    for_each_row_rate(by_slack, [&](int j, Lane by_row, Mask<Lane> /*sided*/) {
      set_if(by_row > 0.0, least[j], min(by_row, least[j]));
    });
  }

  // This costs about two evaluations, so the model is asked only if some variable needs it.
  GRADPROJ_INLINE Lane argument_rate(int j) {
    if (!has_segment(model_.problem, Segment::argument_rates)) return 0;
    if (argument_rates_.data == nullptr) argument_rates_ = model_.ask(Segment::argument_rates);
    return finite_or_zero(argument_rates_[j]);
  }

 private:
  const Evaluation<Lane>& model_;
  const Workspace<Lane>& workspace_;
  ConstVec<Lane> argument_rates_{nullptr};
};

}  // namespace gradproj::kernels
