// The projection of stages/project.hpp, the quick way: guess the working set, factor once, and
// change many constraints at a time. It takes only lanes that are making ordinary progress with an
// exact Hessian, and hands any that give it trouble to the Gram-Schmidt basis.
#pragma once

#include "kernels/stages/block_exchange.hpp"
#include "kernels/stages/step_route.hpp"

namespace gradproj::kernels {

template <class Lane, class Matrices>
class BlockPivoting {
 public:
  GRADPROJ_INLINE BlockPivoting(const Slot<Lane>& slot, Matrices& matrices)
      : slot_(slot), matrices_(matrices), step_(slot, matrices) {}

  GRADPROJ_INLINE void solve(Mask<Lane> lanes) {
    constexpr double kMaxSolves = 4;  // for one working set
    const bool quadratic = slot_.problem.quadratic;
    const int company = Neighbours<Lane>::among(lanes);
    measure_room(slot_);

    Mask<Lane> running = lanes;
    Mask<Lane> changed = lanes;
    Mask<Lane> solved = no_lanes<Lane>();
    Lane solves = 0;
    for (int pass = 0, sat_out = 0;; ++pass) {
      Mask<Lane> stepping = running;
      if (any(changed)) {
        step_.take_working_set(running, changed, changed && (pass == 0 || !quadratic));
        // A second-order correction will need the factors of the lanes that are done.
        const Mask<Lane> factored = slot_.problem.linear_rows ? running : running || solved;
        const Mask<Lane> failed = factor(factored, changed, pass == 0);
        stepping = running && !failed;
        if (any(failed)) running = running && !(failed && (spent() || quadratic));
      }
      changed = running && !stepping;
      if (any(stepping)) {
        step_.solve(stepping);
        changed = changed || BlockExchange(step_).exchange(stepping);
      }

      solves = keep(!changed, solves + 1.0);
      const Mask<Lane> done = publish_if_accurate(running && !changed, solves);
      solved = solved || done;
      running = running && !done && solves < kMaxSolves && !(changed && spent());
      if (!any(running)) break;
      changed = changed && running;
      sat_out += company - Neighbours<Lane>::among(running);
      if (!quadratic && sat_out > patience() && !Neighbours<Lane>::any_in(running && !changed))
        break;
    }
    slot_.move_to(lanes && !solved && !running, Phase::waiting);
    if (!slot_.problem.linear_rows) step_.keep_springs(solved);
  }

 private:
  // A lane with a new working set starts afresh, so it can as well go on in the next round. It is
  // left to, once the others have sat out passes worth about the rest of a round.
  GRADPROJ_INLINE int patience() const { return 8 * Neighbours<Lane>::kCount / slot_.n(); }

  GRADPROJ_INLINE Mask<Lane> spent() const {
    constexpr int kSpareFactorisations = 15;
    return slot_[S::factorisations] >= Lane(step_.n + kSpareFactorisations);
  }

  GRADPROJ_INLINE Mask<Lane> factor(Mask<Lane> lanes, Mask<Lane> changed, bool first) const {
    if constexpr (!Matrices::kFixed) {
      first = first && shares_first_face(slot_.problem);
      matrices_.use_face(first ? V::first_face : V::face);
      if (first) return factor_first_face(lanes);
    }
    return factor_with_shift(lanes, changed);
  }

  // Returns the lanes in which the metric is not convex on the face, with their shifts raised.
  GRADPROJ_INLINE Mask<Lane> factor_with_shift(Mask<Lane> lanes, Mask<Lane> changed) const {
    const PenalizedFace face(slot_, matrices_);
    matrices_.list_free_variables(lanes);
    const int company = Neighbours<Lane>::among(changed);
    for (;;) {
      slot_.set(changed, S::factorisations, slot_[S::factorisations] + 1.0);
      face.form(lanes, step_.weight);
      const auto breakdown = face.factor(lanes);
      if (!any(breakdown.failed) || slot_.problem.quadratic) return breakdown.failed;
      changed = breakdown.failed;
      const Lane needed = slot_[S::shift] - min(face.failed_curvature(breakdown), Lane(0));
      slot_.set(changed, S::shift, max(2.0 * needed, least_face_shift(slot_)));
      slot_.set(changed, S::convexified, 1);
      if (2 * Neighbours<Lane>::among(changed) < company || any(changed && spent())) return changed;
    }
  }

  // Shared matrices make the factors a function of the working set and the scales. Most instances
  // start with the same, so the slot keeps its last first factors, which are the very bits that
  // factoring again would give.
  GRADPROJ_INLINE Mask<Lane> factor_first_face(Mask<Lane> lanes) const {
    const int n = step_.n;
    const Vec<Lane> scale = slot_[V::scale];
    const Vec<Lane> known_scale = slot_[V::first_face_key];
    const Vec<Lane> known_side = known_scale.from(n);
    Mask<Lane> same = lanes;
    for (int j = 0; j < n; ++j) same = same && known_scale[j] == scale[j];
    for (int k = 0; k < n + step_.m; ++k) same = same && known_side[k] == step_.side[k];
    if (!Neighbours<Lane>::any_in(lanes && !same)) return no_lanes<Lane>();

    const PenalizedFace face(slot_, matrices_);
    matrices_.list_free_variables(lanes);
    face.form(lanes, step_.weight);
    const Mask<Lane> failed = face.factor(lanes).failed;
    for (int j = 0; j < n; ++j) known_scale[j] = keep(lanes && !failed, scale[j]);
    for (int k = 0; k < n + step_.m; ++k) known_side[k] = step_.side[k];
    return failed;
  }

  // The step of a quadratic program is its last, and must meet its rows well within the tolerance.
  // For any other an error of second order keeps Newton's rate, and where nearly dependent rows put
  // that out of reach, one of a hundredth still makes progress.
  GRADPROJ_INLINE Mask<Lane> publish_if_accurate(Mask<Lane> lanes, Lane solves) const {
    if (!any(lanes)) return lanes;
    const double tolerance = slot_.problem.tolerance;
    const Lane size = step_.size();
    const Lane share = select(solves > 1.0, Lane(1e-2), min(0.1 * size, Lane(1e-3)));
    const Lane precision =
        slot_.problem.quadratic ? 2e-5 * tolerance * (1.0 + size) : 1e-2 * tolerance + share * size;
    // A longer step comes of a pivot that is rounding error.
    lanes = step_.meets_rows(lanes && size < 1e10, precision);
    if (!any(lanes)) return lanes;
    copy_if(lanes, slot_[V::direction], step_.d, step_.n);
    copy_if(lanes, slot_[V::step_multiplier].from(step_.n), step_.y, step_.m);
    copy_if(lanes, slot_[V::change].from(step_.n), step_.change, step_.m);
    slot_.set_flag(lanes, S::modified, slot_[S::shift] > 0.0);
    slot_.set(lanes, S::spread, PenalizedFace(slot_, matrices_).spread());
    slot_.set(lanes, S::inconsistent, 0);
    slot_.set(lanes, S::pivoted, 1);
    slot_.move_to(lanes, Phase::projected);
    return lanes;
  }

  const Slot<Lane>& slot_;
  Matrices& matrices_;
  SpringStep<Lane, Matrices> step_;
};

template <int kN>
struct FixedBlockPivot {
  static constexpr Phase kPhase = Phase::pivoting;

  template <class Lane>
  GRADPROJ_STAGE static void run(const Slot<Lane>& slot, Mask<Lane> active) {
    typename FixedMatrices<Lane, kN>::Storage storage;
    FixedMatrices<Lane, kN> matrices(slot, storage);
    BlockPivoting(slot, matrices).solve(active);
  }
};

struct SparseBlockPivot {
  static constexpr Phase kPhase = Phase::pivoting;

  template <class Lane>
  GRADPROJ_STAGE static void run(const Slot<Lane>& slot, Mask<Lane> active) {
    SparseMatrices<Lane> matrices(slot);
    BlockPivoting(slot, matrices).solve(active);
  }
};

// Returns call(the stage for this model), among the fixed sizes up to kLargest.
template <int kLargest, class Call>
auto with_block_pivot(const Problem& problem, Call call) {
  if constexpr (kLargest < 2) {
    return call(SparseBlockPivot());
  } else {
    if (problem.n == kLargest && is_small(problem)) return call(FixedBlockPivot<kLargest>());
    return with_block_pivot<kLargest - 1>(problem, call);
  }
}

struct BlockPivot {
  static constexpr Phase kPhase = Phase::pivoting;

  // The scalar lane is for validation, and keeps to the general form. A device chooses its kernel
  // on the host.
  template <class Lane>
  static void run(const Slot<Lane>& slot, Mask<Lane> active) {
    constexpr int kLargest = kLaneWidth < Lane >> 1 ? kLargestFixedSize : 0;
    with_block_pivot<kLargest>(slot.problem, [&](auto stage) { stage.run(slot, active); });
  }
};

}  // namespace gradproj::kernels
