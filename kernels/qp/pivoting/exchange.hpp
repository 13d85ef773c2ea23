// How block pivoting changes its working set after a step.
//
// At first every violated constraint enters and every wrong multiplier leaves, all at once (Judice
// and Pires 1994; Hintermueller, Ito and Kunisch 2002). That takes a few passes however many there
// are, but it can cycle. So once the number of such infeasibilities fails to fall, a lane turns
// careful, as in Lawson and Hanson (1974): it moves from multipliers of the right sign towards the
// new ones until the first reaches zero and leaves, and lets constraints enter only when none is
// wrong. The dual objective then never falls.
#pragma once

#include "kernels/qp/pivoting/augmented_lagrangian.hpp"

namespace gradproj::kernels {

template <class Lane, class Matrices>
class BlockExchange {
 public:
  // `estimate` has the multipliers from which the next step starts, by constraint.
  GRADPROJ_INLINE BlockExchange(const AugmentedLagrangianStep<Lane, Matrices>& step, Vec<Lane> side,
                                Vec<Lane> estimate)
      : step_(step),
        side_(side),
        estimate_(estimate),
        below_(step.bounds.below),
        above_(step.bounds.above),
        norm_(step.at.scaling.norm()),
        noise_(-kMultiplierNoise * step.at.scaling.gradient_size()) {}

  // `infeasibilities` are those of the last pass, or 0 in a careful lane. Returns the lanes whose
  // working set has changed.
  GRADPROJ_INLINE Mask<Lane> exchange(Mask<Lane> lanes, Cell<Lane>& infeasibilities) const {
    const Lane last = infeasibilities();
    const Mask<Lane> careful = lanes && last == 0.0;
    const Mask<Lane> blocked = any(careful) ? drop_first_to_vanish(careful) : careful;
    const Mask<Lane> open = lanes && !blocked;
    if (!any(open)) return blocked;

    const Lane count = exchange_all(open);
    const Mask<Lane> changed = count > 0.0;
    const Mask<Lane> turning = changed && !careful && count >= last;
    infeasibilities.set(changed && !careful, keep(!turning, count));
    if (any(turning)) {
      fill_if(turning, estimate_, 0, step_.n);
      for (int k = step_.n; k < step_.n + step_.m; ++k)
        set_if(turning && !(side_[k] * estimate_[k] > 0.0), estimate_[k], Lane(0));
    }
    return changed || blocked;
  }

 private:
  // What rounding leaves: of a multiplier beside the gradient, with the digits that the penalties
  // cost, and of a gap beside its constraint's norm.
  static constexpr double kMultiplierNoise = 1e-11;
  static constexpr double kGapNoise = 1e-14;

  // Calls visit(k, a'd, multiplier, a place for its gap) for each constraint.
  template <class Visit>
  GRADPROJ_INLINE void for_each_constraint(Visit visit) const {
    const auto gaps = step_.matrices.temporary();
    for (int j = 0; j < step_.n; ++j) visit(j, step_.d[j], -step_.residual[j], gaps[j]);
    for (int i = 0; i < step_.m; ++i)
      visit(step_.n + i, step_.change[i], step_.y[i], step_.row_move[i]);
  }

  GRADPROJ_INLINE Mask<Lane> is_wrong(int k, Lane multiplier) const {
    return side_[k] * multiplier * norm_[k] < noise_ && below_[k] < above_[k];
  }

  // Returns the number of changes. Too many rows at once leave no face, and the first step on a
  // nonlinear model's can be wild. So there, only the constraints violated half as much as the
  // worst enter.
  GRADPROJ_INLINE Lane exchange_all(Mask<Lane> lanes) const {
    Lane count = 0;
    Lane worst = 0;
    Mask<Lane> breaks_rows = no_lanes<Lane>();
    for_each_constraint([&](int k, Lane move, Lane multiplier, Lane& relative_gap) {
      const Lane gap = clamp(move, below_[k], above_[k]) - move;
      const Mask<Lane> violated = side_[k] == 0.0 && abs(gap) > kGapNoise * norm_[k];
      const Mask<Lane> wrong = is_wrong(k, multiplier);
      relative_gap = 0;
      if (!any(lanes && (violated || wrong))) return;
      relative_gap = keep(lanes && violated, gap / norm_[k]);
      if (k >= step_.n) breaks_rows = breaks_rows || violated;
      worst = max(worst, abs(relative_gap));
      set_if(lanes && wrong, side_[k], Lane(0));
      count += keep(lanes && wrong, Lane(1));
    });
    if (!any(worst > 0.0)) return count;

    const Lane least =
        keep(breaks_rows || !step_.at.problem.quadratic, min(0.5 * worst, Lane(1 / kTiny)));
    for_each_constraint([&](int k, Lane /*move*/, Lane /*multiplier*/, Lane relative_gap) {
      const Mask<Lane> enters = abs(relative_gap) > least;
      if (!any(enters)) return;
      set_if(enters, side_[k], select(relative_gap > 0.0, Lane(1), Lane(-1)));
      count += keep(enters, Lane(1));
    });
    return count;
  }

  // Returns the lanes in which a multiplier was wrong. A careful lane's estimates have the right
  // signs.
  GRADPROJ_INLINE Mask<Lane> drop_first_to_vanish(Mask<Lane> lanes) const {
    const auto share_until_zero = [&](int k, Lane multiplier) {
      return estimate_[k] / (estimate_[k] - multiplier);
    };
    Lane share = 1;
    Mask<Lane> blocked = no_lanes<Lane>();
    for_each_constraint([&](int k, Lane /*move*/, Lane multiplier, Lane /*gap*/) {
      const Mask<Lane> wrong = lanes && is_wrong(k, multiplier);
      if (!any(wrong)) return;
      set_if(wrong, share, min(share, share_until_zero(k, multiplier)));
      blocked = blocked || wrong;
    });
    for_each_constraint([&](int k, Lane /*move*/, Lane multiplier, Lane /*gap*/) {
      const Mask<Lane> held = lanes && side_[k] != 0.0;
      if (!any(held)) return;
      const Mask<Lane> wrong = held && is_wrong(k, multiplier);
      if (any(wrong)) set_if(wrong && share_until_zero(k, multiplier) <= share, side_[k], Lane(0));
      const Lane next = mul_add(share, multiplier - estimate_[k], estimate_[k]);
      set_if(held, estimate_[k], keep(side_[k] * next > 0.0 || below_[k] == above_[k], next));
    });
    return blocked;
  }

  const AugmentedLagrangianStep<Lane, Matrices>& step_;
  Vec<Lane> side_;
  Vec<Lane> estimate_;
  ConstVec<Lane> below_;
  ConstVec<Lane> above_;
  ConstVec<Lane> norm_;
  Lane noise_;
};

}  // namespace gradproj::kernels
