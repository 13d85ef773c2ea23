// Solves the subproblem by the dual active-set method of Goldfarb and Idnani (1983), started from
// the basis of the working set. In the restoration phase, row i may be violated at the price
// penalty_i (Fletcher's l1 QP; Nocedal and Wright, section 18.5). In the dual that is only a cap on
// its multiplier: a row that reaches the cap leaves the working set, and keeps that multiplier.
#pragma once

#include "kernels/hessian/choice.hpp"
#include "kernels/qp/active_set/elimination.hpp"
#include "kernels/qp/shift.hpp"
#include "kernels/qp/working_set.hpp"

namespace gradproj::kernels {

// What is minimised: weight g'd + d'Bd / 2, with
//
//   B = C + shift I + sum added_k a_k a_k'.
//
// The last terms are the solver's own, for normals along which C has too little curvature.
template <class Lane>
struct QpObjective {
  Lane weight;
  const Bfgs<Lane>* hessian;  // chooses C; null for C = 0
  ConstVec<Lane> penalty;     // read only in the restoration phase
};

template <class Lane>
GRADPROJ_INLINE void multiply_by_curvature(const Point<Lane>& at,
                                           const QpObjective<Lane>& objective, Mask<Lane> lanes,
                                           ConstVec<Lane> vector, Vec<Lane> product) {
  if (objective.hessian == nullptr) return fill(product, 0, at.n());
  multiply_by_hessian(at.model, *objective.hessian, lanes, vector, product);
}

// product = B vector.
template <class Lane>
GRADPROJ_STAGE void multiply_by_metric(const Point<Lane>& at, const QpObjective<Lane>& objective,
                                       const Subproblem<Lane>& qp, ConstVec<Lane> added,
                                       Mask<Lane> lanes, ConstVec<Lane> vector, Vec<Lane> product) {
  multiply_by_curvature(at, objective, lanes, vector, product);
  if (!any(lanes && qp.modified())) return;
  const int n = at.n();
  const Lane shift = qp.shift();
  const ConstVec<Lane> inverse = at.scaling.inverse_scale();
  for (int j = 0; j < n; ++j)
    product[j] = mul_add(shift * square(inverse[j]) + added[j], vector[j], product[j]);
  for (int i = 0; i < at.m(); ++i) {
    const Mask<Lane> adds = lanes && added[n + i] > 0.0;
    if (any(adds))
      subtract_row_if(at.model, adds, product, -added[n + i] * row_dot(at.model, i, vector), i);
  }
}

template <class Lane>
class GoldfarbIdnani {
 public:
  GRADPROJ_INLINE GoldfarbIdnani(const Point<Lane>& at, const QpObjective<Lane>& objective,
                                 StepBounds<Lane> bounds, Step<Lane>& step, Subproblem<Lane>& qp,
                                 NullSpaceBasis<Lane>& basis, Mask<Lane> lanes)
      : at_(at),
        objective_(objective),
        bounds_(bounds),
        qp_(qp),
        update_(basis, at),
        t_(update_.rows()),
        owner_(update_.owners()),
        n_(t_.columns),
        count_(n_ + at.m()),
        scratch_(at.workspace),
        d_(step.direction()),
        y_(step.multiplier()),
        side_(qp.side()),
        product_(scratch_.vector()),
        linear_term_(scratch_.array(n_)),
        u_(scratch_.array(n_)),
        floor_(scratch_.array(n_)),
        ceiling_(scratch_.array(n_)),
        added_(scratch_.array(count_)),
        lanes_(lanes) {
    fill(added_, 0, count_);
  }

  // In the lanes that are `continued`, the rows that were at their cap start by being so again.
  GRADPROJ_INLINE void solve(Mask<Lane> continued) {
    solve_on_working_set(continued);
    release_wrong_multipliers();
    add_violated_constraints();
    publish();
  }

 private:
  // Until the end, the side of a violated constraint that depends on the working set and is let be.
  static constexpr double kIgnored = 2;
  // A multiplier or a gap within this share of its size is rounding error. After the updates of the
  // basis, it is the second share.
  static constexpr double kNoise = 4 * kEpsilon;
  static constexpr double kNoiseOfBasis = 1e-12;
  // A normal is dependent if less than this share of its square lies in the face, and nearly so
  // below the second share.
  static constexpr double kDependent = 1e-24;
  static constexpr double kNearlyDependent = 1e-14;
  static_assert(kDependent < kNearlyDependent);
  // A released row is flat if its curvature is within this factor of the negligible.
  static constexpr double kFlat = 1e3;
  // A solve that takes more exchanges than this is cycling.
  static constexpr int kPassesPerConstraint = 10;
  static constexpr int kSparePasses = 50;

  // The constraint on its way into the working set.
  struct Entering {
    Lane index;
    Lane side;       // +1 for its lower side
    Lane direction;  // the sign with which its multiplier and a'd change
    Lane gap;        // how far a'd has yet to move
    Lane multiplier;
    Lane floor;
    Lane ceiling;
    Lane norm;
    Lane tolerance;  // a violation that the KKT check would pass
  };

  struct Blocker {
    Lane step;
    Lane row;
    Lane owner;
    Lane multiplier;
  };

  GRADPROJ_INLINE Mask<Lane> is_free(int i) const { return owner_[i] < 0.0; }

  // The interval in which the multiplier of constraint k may lie while it is held at `side`.
  GRADPROJ_INLINE void multiplier_range(Mask<Lane> lanes, int k, Lane side, Lane& floor,
                                        Lane& ceiling) const {
    Lane cap = kInfinity;
    if (k >= n_) set_if(at_.model.restoring(), cap, objective_.penalty[k - n_]);
    const Mask<Lane> equality = at_.model.is_equality(k);
    set_if(lanes, floor, keep(equality || side < 0.0, -cap));
    set_if(lanes, ceiling, keep(equality || side > 0.0, cap));
  }

  // d = the sum of bound * t over the owned rows, less that of (t'g) t over the free ones.
  GRADPROJ_INLINE void solve_on_working_set(Mask<Lane> continued) {
    fill_if(lanes_ && !continued, y_, 0, count_);
    if (any(continued)) {
      fill_if(continued, y_, 0, n_);
      for (int k = n_; k < count_; ++k) {
        const Mask<Lane> capped = side_[k] == 0.0 && abs(y_[k]) == objective_.penalty[k - n_];
        set_if(continued && !capped, y_[k], Lane(0));
      }
    }
    lagrangian_gradient(at_.model, lanes_, objective_.weight, y_, linear_term_);

    fill_if(lanes_, d_, 0, n_);
    Mask<Lane> holds_any = no_lanes<Lane>();
    for (int i = 0; i < n_; ++i) {
      const Mask<Lane> free = lanes_ && is_free(i);
      const Mask<Lane> owned = lanes_ && !free;
      Lane multiple = 0;
      if (any(free)) multiple = keep(free, dot(t_[i], linear_term_, n_));
      for_each_distinct(owner_[i], owned, [&](int k, Mask<Lane> same) {
        set_if(same, multiple, -bounds_.at(k, side_[k]));
        multiplier_range(same, k, side_[k], floor_[i], ceiling_[i]);
      });
      subtract_multiple_if(lanes_, d_, multiple, t_[i], n_);
      holds_any = holds_any || owned;
    }
    if (!any(holds_any)) return;
    multiply_by_metric(at_, objective_, qp_, added_, lanes_, d_, product_);
    multipliers_from_product(lanes_);
  }

  // u_i = t_i'(g + product) for the owned rows.
  GRADPROJ_INLINE void multipliers_from_product(Mask<Lane> lanes) {
    subtract_multiple(product_, Lane(-1), linear_term_, n_);
    for (int i = 0; i < n_; ++i) {
      const Mask<Lane> owned = lanes && !is_free(i);
      if (any(owned)) set_if(owned, u_[i], dot(t_[i], product_, n_));
    }
  }

  // Prepares to free the pivot row y, whose constraint keeps `multiplier`. Returns the curvature
  // y'By. Where C has too little, B gets more along that one normal, which changes neither the rest
  // of the basis nor the current step.
  GRADPROJ_INLINE Lane prepare_drop(Mask<Lane> drop, Lane owner, Lane multiplier) {
    multiply_by_metric(at_, objective_, qp_, added_, drop, update_.y, product_);
    const Lane measured = dot(update_.y, product_, n_);
    const Lane length = at_.scaling.square_of(update_.y);
    const Mask<Lane> flat = drop && !(measured > kFlat * negligible_curvature(at_) * length);
    Lane curvature = select(flat, max(abs(measured), qp_.flat_curvature() * length), measured);
    qp_.modified.raise(flat);
    qp_.inverse_trace.set(drop, qp_.inverse_trace() + length / curvature);
    for_each_distinct(owner, drop, [&](int k, Mask<Lane> same) {
      set_if(same, side_[k], Lane(0));
      set_if(same, y_[k], multiplier);
      set_if(same && flat, added_[k], added_[k] + curvature - measured);
    });

    const Lane inverse = 1.0 / curvature;
    for (int i = 0; i < n_; ++i) {
      const Mask<Lane> owned = drop && !is_free(i);
      update_.beta[i] = any(owned) ? keep(owned, dot(t_[i], product_, n_) * inverse) : Lane(0);
    }
    return curvature;
  }

  // The dual method needs multipliers of the right sign to start from.
  GRADPROJ_INLINE void release_wrong_multipliers() {
    const Lane noise = kNoise * at_.scaling.gradient_size() * objective_.weight;
    for (Mask<Lane> drop = lanes_; any(drop);) {
      Lane worst = 0;
      Lane pivot = 0;
      Lane owner = 0;
      Lane surplus = 0;
      Lane kept = 0;
      for (int i = 0; i < n_; ++i) {
        const Lane allowed = clamp(u_[i], floor_[i], ceiling_[i]);
        for_each_distinct(owner_[i], drop && !is_free(i) && abs(u_[i] - allowed) > 0.0,
                          [&](int k, Mask<Lane> same) {
                            const Lane size = abs(u_[i] - allowed) * at_.scaling.norm()[k];
                            const Mask<Lane> worse = same && size > max(worst, noise);
                            set_if(worse, worst, size);
                            set_if(worse, pivot, Lane(i));
                            set_if(worse, owner, Lane(k));
                            set_if(worse, surplus, u_[i] - allowed);
                            set_if(worse, kept, allowed);
                          });
      }
      drop = drop && worst > 0.0;
      if (!any(drop)) return;

      update_.take_pivot_row(drop, pivot);
      const Lane curvature = prepare_drop(drop, owner, kept);
      subtract_multiple(d_, keep(drop, surplus / curvature), update_.y, n_);
      subtract_multiple_if(drop, u_, surplus, update_.beta, n_);
      update_.drop(drop, pivot, curvature);
    }
  }

  // Picks the constraint that d violates most, relative to its norm. Returns the lanes that have
  // one.
  GRADPROJ_INLINE Mask<Lane> choose_entering(Mask<Lane> lanes, Entering& entering) {
    const ConstVec<Lane> norm = at_.scaling.norm();
    const Vec<Lane> change = qp_.change();
    const bool elastic = any(lanes && at_.model.restoring());

    // The worst so far is kept as a fraction, to save a division for each constraint.
    Lane worst_gap = kNoise;
    Lane worst_norm = 1;
    Lane index = -1;
    for (int k = 0; k < count_; ++k) {
      const Mask<Lane> open = lanes && side_[k] == 0.0;
      if (!any(open)) continue;
      const Lane move = k < n_ ? d_[k] : row_dot(at_.model, k - n_, d_);
      set_if(open, change[k], move);
      const Lane below = bounds_.below[k] - move;
      const Lane above = move - bounds_.above[k];
      Lane gap = max(below, above);
      // A row whose multiplier is at its cap is wrong when it is no longer violated.
      if (elastic) gap = select(y_[k] > 0.0, -below, select(y_[k] < 0.0, -above, gap));
      const Mask<Lane> worse = open && gap * worst_norm > worst_gap * norm[k];
      set_if(worse, worst_gap, gap);
      set_if(worse, worst_norm, norm[k]);
      set_if(worse, index, Lane(k));
    }

    const Mask<Lane> found = lanes && index >= 0.0;
    set_if(found, entering.index, index);
    set_if(found, entering.gap, worst_gap);
    set_if(found, entering.norm, worst_norm);
    for_each_distinct(index, found, [&](int k, Mask<Lane> same) {
      const Mask<Lane> capped = y_[k] != 0.0;
      const Mask<Lane> at_lower = y_[k] > 0.0 || (!capped && change[k] < bounds_.below[k]);
      const Lane side = select(at_lower, Lane(1), Lane(-1));
      set_if(same, entering.side, side);
      set_if(same, entering.direction, select(capped, -side, side));
      set_if(same, entering.multiplier, y_[k]);
      const Lane size =
          loose_constraint_size(at_.model, at_.scaling, k, at_.model.side(k, at_lower));
      set_if(same, entering.tolerance, 0.5 * at_.problem.tolerance * size);
      multiplier_range(same, k, side, entering.floor, entering.ceiling);
    });
    return found;
  }

  // The owned multiplier that first reaches an end of its interval, as u -= direction * step * v,
  // if any does before the full step.
  GRADPROJ_INLINE Blocker find_blocker(Mask<Lane> lanes, const Entering& entering,
                                       Lane full_step) const {
    Blocker first{kInfinity, 0, 0, 0};
    for (int i = 0; i < n_; ++i) {
      const Lane rate = entering.direction * update_.v[i];
      const Mask<Lane> moves = lanes && !is_free(i) && rate != 0.0;
      if (!any(moves)) continue;
      const Lane end = select(rate > 0.0, floor_[i], ceiling_[i]);
      const Lane step = max((u_[i] - end) / rate, Lane(0));
      Mask<Lane> sooner = moves && step < min(first.step, full_step);
      if (!any(sooner)) continue;
      // A rate that is rounding error must not pass for a way to make room.
      for_each_distinct(owner_[i], sooner, [&](int k, Mask<Lane> same) {
        sooner =
            sooner && !(same && abs(rate) * at_.scaling.norm()[k] <= kNoiseOfBasis * entering.norm);
      });
      set_if(sooner, first.step, step);
      set_if(sooner, first.row, Lane(i));
      set_if(sooner, first.owner, owner_[i]);
      set_if(sooner, first.multiplier, end);
    }
    return first;
  }

  GRADPROJ_INLINE void add_violated_constraints() {
    Entering entering{0, 0, 0, 0, 0, 0, 0, 0, 0};
    Mask<Lane> running = lanes_;
    Mask<Lane> pending = no_lanes<Lane>();  // has an entering constraint
    Mask<Lane> ignoring = no_lanes<Lane>();
    for (int passes = kPassesPerConstraint * count_ + kSparePasses; passes > 0; --passes) {
      if (any(running && !pending))
        pending = pending || choose_entering(running && !pending, entering);
      running = pending;
      if (!any(running)) break;

      for_each_distinct(entering.index, running,
                        [&](int k, Mask<Lane> same) { update_.express(same, k); });
      const FreePart<Lane> part = update_.project(running);

      // The free rows are orthogonal to a dependent normal only to within their own rounding.
      const Lane whole = qp_.inverse_trace() * square(entering.norm);
      const Mask<Lane> dependent = !(part.square > kDependent * whole + kTiny);
      const Lane full_step = select(dependent, Lane(kInfinity), entering.gap / part.square);
      const Blocker blocker = find_blocker(running, entering, full_step);
      const Lane end = select(entering.direction > 0.0, entering.ceiling, entering.floor);
      const Lane own_step = abs(end - entering.multiplier);
      const Lane step = min(min(full_step, own_step), blocker.step);

      const Mask<Lane> harmless = entering.gap <= entering.tolerance;
      const Mask<Lane> nearly_dependent =
          running && !(part.square > kNearlyDependent * whole + kTiny);
      const Lane reach = any(nearly_dependent) ? 1.0 + at_.scaling.size_of(d_) : Lane(1);
      const Mask<Lane> rounding =
          nearly_dependent && entering.gap <= kNoiseOfBasis * entering.norm * reach;
      const Mask<Lane> stuck = !is_finite(step);
      const Mask<Lane> ignore =
          running && ((stuck && (harmless || rounding)) || (harmless && rounding));
      qp_.inconsistent.raise(running && stuck && !ignore);
      const Mask<Lane> moving = running && !stuck && !ignore;
      const Mask<Lane> add = moving && step == full_step;
      const Mask<Lane> capped = moving && !add && step == own_step;
      const Mask<Lane> drop = moving && !add && !capped;

      const Lane signed_step = keep(moving, entering.direction * step);
      subtract_multiple_if(moving && !dependent, d_, -signed_step, update_.z, n_);
      subtract_multiple_if(moving, u_, signed_step, update_.v, n_);
      entering.multiplier += signed_step;
      entering.gap -= keep(moving && !dependent, step * part.square);

      for_each_distinct(entering.index, add || capped || ignore, [&](int k, Mask<Lane> same) {
        set_if(same, side_[k], select(ignore, Lane(kIgnored), keep(add, entering.side)));
        set_if(same, y_[k], select(capped, end, keep(ignore, entering.multiplier)));
      });
      ignoring = ignoring || ignore;
      if (any(drop && ignoring)) {
        stop_ignoring(drop && ignoring);
        ignoring = ignoring && !drop;
      }
      if (any(add || drop)) change_working_set(add, drop, entering, part, blocker);
      running = moving || ignore;
      pending = drop;
    }
    qp_.inconsistent.raise(running);
    if (any(ignoring)) stop_ignoring(ignoring);
  }

  GRADPROJ_INLINE void change_working_set(Mask<Lane> add, Mask<Lane> drop, const Entering& entering,
                                          const FreePart<Lane>& part, const Blocker& blocker) {
    const Lane pivot = select(add, part.pivot, blocker.row);
    update_.take_pivot_row(add || drop, pivot);
    const Lane curvature =
        any(drop) ? prepare_drop(drop, blocker.owner, blocker.multiplier) : Lane(1);
    update_.exchange(add, drop, pivot, entering.index, part, curvature);
    for_each_distinct(pivot, add, [&](int row, Mask<Lane> same) {
      set_if(same, u_[row], entering.multiplier);
      set_if(same, floor_[row], entering.floor);
      set_if(same, ceiling_[row], entering.ceiling);
    });
  }

  GRADPROJ_INLINE void stop_ignoring(Mask<Lane> lanes) {
    for (int k = 0; k < count_; ++k) set_if(lanes && side_[k] == kIgnored, side_[k], Lane(0));
  }

  // Writes the multipliers by constraint, and puts the step exactly on the bounds that it holds.
  GRADPROJ_INLINE void publish() {
    // The multipliers that belong to C are wanted, not those of the convexified B.
    const Mask<Lane> biased = lanes_ && qp_.modified() && !at_.model.restoring();
    if (any(biased)) {
      multiply_by_curvature(at_, objective_, biased, d_, product_);
      multipliers_from_product(biased);
    }
    for (int i = 0; i < n_; ++i) {
      for_each_distinct(owner_[i], lanes_ && !is_free(i), [&](int k, Mask<Lane> same) {
        set_if(same, y_[k], clamp(u_[i], floor_[i], ceiling_[i]));
        const Lane move = bounds_.at(k, side_[k]);
        set_if(same, qp_.change[k], move);
        if (k < n_) set_if(same, d_[k], move);
      });
    }
  }

  const Point<Lane>& at_;
  const QpObjective<Lane>& objective_;
  StepBounds<Lane> bounds_;
  Subproblem<Lane>& qp_;
  BasisUpdate<Lane> update_;
  ConstMatrix<Lane> t_;
  ConstVec<Lane> owner_;
  int n_;
  int count_;
  Scratch<Lane> scratch_;
  Vec<Lane> d_;
  Vec<Lane> y_;  // until publish(), the multipliers of the constraints outside the working set
  Vec<Lane> side_;
  Vec<Lane> product_;
  Vec<Lane> linear_term_;  // weight g, less the rows at their caps times their multipliers
  Vec<Lane> u_;            // the multiplier of each owned row, within [floor_, ceiling_]
  Vec<Lane> floor_;
  Vec<Lane> ceiling_;
  Vec<Lane> added_;
  Mask<Lane> lanes_;
};

// The basis must be that of the working set, for this objective's B.
template <class Lane>
GRADPROJ_STAGE void solve_by_active_set(const Point<Lane>& at, const QpObjective<Lane>& objective,
                                        StepBounds<Lane> bounds, Step<Lane>& step,
                                        Subproblem<Lane>& qp, NullSpaceBasis<Lane>& basis,
                                        Mask<Lane> lanes) {
  const Mask<Lane> continued = lanes && at.model.restoring() && step.is(StepKind::search);
  GoldfarbIdnani<Lane>(at, objective, bounds, step, qp, basis, lanes).solve(continued);
}

// Projects -weight g on the bounds in the Euclidean norm, starting from the equalities alone.
template <class Lane>
GRADPROJ_STAGE void project_gradient_within(const Point<Lane>& at, Lane weight,
                                            StepBounds<Lane> bounds, Step<Lane>& step,
                                            Subproblem<Lane>& qp, NullSpaceBasis<Lane>& basis,
                                            Mask<Lane> lanes) {
  GRADPROJ_REQUIRE(lanes, !at.model.restoring());
  hold_equalities(at.model, qp, lanes);
  eliminate_working_set(at, qp, basis, lanes);
  qp.shift.set(lanes, 1);
  qp.flat_curvature.set(lanes, 1);
  qp.modified.raise(lanes);
  qp.inverse_trace.set(lanes, at.n());
  qp.inconsistent.clear(lanes);
  // No lane is restoring, so any m numbers will do for the penalties.
  solve_by_active_set(at, QpObjective<Lane>{weight, nullptr, bounds.above}, bounds, step, qp, basis,
                      lanes);
}

}  // namespace gradproj::kernels
