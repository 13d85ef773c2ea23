// Projects the Newton step on the linearised constraints in the metric B:
//
//   minimize  w g'd + d'Bd / 2   subject to   room_below <= a'd <= room_above,
//
// by the dual active-set method of Goldfarb and Idnani (1983), started from the basis of the last
// working set. While restoring, row i may be violated at the price penalty_i (Fletcher's l1 QP).
// In the dual that is only a cap on its multiplier: a row that reaches the cap leaves the working
// set and keeps pulling with it.
#pragma once

#include "kernels/stages/gram_schmidt.hpp"
#include "kernels/stages/kkt.hpp"

namespace gradproj::kernels {

template <class Lane>
class Projection {
 public:
  GRADPROJ_INLINE Projection(const Slot<Lane>& slot, Mask<Lane> lanes)
      : slot_(slot),
        basis_(slot),
        d_(slot[V::direction]),
        u_(slot[V::owned_multiplier]),
        floor_(slot[V::owned_floor]),
        ceiling_(slot[V::owned_ceiling]),
        side_(slot[V::side]),
        y_(slot[V::step_multiplier]),
        product_(slot.work(4)),
        lanes_(lanes),
        n_(slot.n()),
        count_(slot.n() + slot.m()) {}

  GRADPROJ_INLINE void solve() {
    solve_on_working_set();
    release_wrong_multipliers();
    add_violated_constraints();
    publish();
  }

 private:
  // V::side of a violated constraint that depends on the working set and is let be.
  static constexpr double kIgnored = 2;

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

  GRADPROJ_INLINE Lane side_value(int k, Lane side) const {
    return select(side > 0.0, slot_[V::lower][k], slot_[V::upper][k]);
  }

  GRADPROJ_INLINE Lane room(int k, Lane side) const {
    return select(side > 0.0, slot_[V::room_below][k], slot_[V::room_above][k]);
  }

  // The interval in which the multiplier of constraint k may lie while it is held at `side`.
  GRADPROJ_INLINE void multiplier_range(Mask<Lane> lanes, int k, Lane side, Lane& floor,
                                        Lane& ceiling) const {
    Lane cap = kInfinity;
    if (k >= n_) set_if(slot_.restoring(), cap, slot_[V::penalty][k - n_]);
    const Mask<Lane> equality = slot_[V::lower][k] == slot_[V::upper][k];
    set_if(lanes, floor, keep(equality || side < 0.0, -cap));
    set_if(lanes, ceiling, keep(equality || side > 0.0, cap));
  }

  // d = sum of room * t over the owned rows, less sum of (t'g) t over the free ones.
  GRADPROJ_INLINE void solve_on_working_set() const {
    // The rows that pulled with their cap in the last projection start by doing so again.
    const Mask<Lane> continued = lanes_ && slot_.restoring() && slot_.is(StepKind::search);
    fill_if(lanes_ && !continued, y_, 0, count_);
    if (any(continued)) {
      fill_if(continued, y_, 0, n_);
      for (int k = n_; k < count_; ++k) {
        const Mask<Lane> capped = side_[k] == 0.0 && abs(y_[k]) == slot_[V::penalty][k - n_];
        set_if(continued && !capped, y_[k], Lane(0));
      }
    }
    const Vec<Lane> g = slot_[V::pull];
    lagrangian_gradient(slot_, lanes_, y_, g);

    fill_if(lanes_, d_, 0, n_);
    Mask<Lane> holds_any = no_lanes<Lane>();
    for (int i = 0; i < n_; ++i) {
      const Mask<Lane> free = lanes_ && basis_.is_free(i);
      const Mask<Lane> owned = lanes_ && !free;
      Lane multiple = 0;
      if (any(free)) multiple = keep(free, dot(basis_.t[i], g, n_));
      for_each_distinct(basis_.owner[i], owned, [&](int k, Mask<Lane> same) {
        set_if(same, multiple, -room(k, side_[k]));
        multiplier_range(same, k, side_[k], floor_[i], ceiling_[i]);
      });
      subtract_multiple_if(lanes_, d_, multiple, basis_.t[i], n_);
      holds_any = holds_any || owned;
    }
    if (!any(holds_any)) return;
    metric_times(slot_, lanes_, d_, product_);
    multipliers_from_product(lanes_);
  }

  // u_i = t_i'(g + product) for the owned rows.
  GRADPROJ_INLINE void multipliers_from_product(Mask<Lane> lanes) const {
    subtract_multiple(product_, Lane(-1), slot_[V::pull], n_);
    for (int i = 0; i < n_; ++i) {
      const Mask<Lane> owned = lanes && !basis_.is_free(i);
      if (any(owned)) set_if(owned, u_[i], dot(basis_.t[i], product_, n_));
    }
  }

  // Prepares to free the pivot row, which must be in basis_.y. Its constraint keeps `multiplier`.
  // Returns the curvature y'By. Where the Hessian has too little, the metric is stiffened along
  // that one normal, which changes neither the rest of the basis nor the current step.
  GRADPROJ_INLINE Lane prepare_drop(Mask<Lane> drop, Lane owner, Lane multiplier) const {
    metric_times(slot_, drop, basis_.y, product_);
    const Lane measured = dot(basis_.y, product_, n_);
    const Lane length = scaled_square(slot_, basis_.y);
    const Mask<Lane> flat = drop && !(measured > 1e3 * negligible_curvature(slot_) * length);
    Lane curvature = select(flat, max(abs(measured), slot_[S::flat_metric] * length), measured);
    slot_.set(flat, S::modified, 1);
    slot_.set(drop, S::spread, slot_[S::spread] + length / curvature);
    for_each_distinct(owner, drop, [&](int k, Mask<Lane> same) {
      set_if(same, side_[k], Lane(0));
      set_if(same, y_[k], multiplier);
      Lane& stiffness = slot_[V::stiffness][k];
      set_if(same && flat, stiffness, stiffness + curvature - measured);
    });

    const Lane inverse = 1.0 / curvature;
    for (int i = 0; i < n_; ++i) {
      const Mask<Lane> owned = drop && !basis_.is_free(i);
      basis_.beta[i] = any(owned) ? keep(owned, dot(basis_.t[i], product_, n_) * inverse) : Lane(0);
    }
    return curvature;
  }

  // The dual method needs multipliers of the right sign to start from.
  GRADPROJ_INLINE void release_wrong_multipliers() const {
    const Lane noise = 4 * kEpsilon * slot_[S::gradient_size] * slot_[S::objective_weight];
    for (Mask<Lane> drop = lanes_; any(drop);) {
      Lane worst = 0;
      Lane pivot = 0;
      Lane owner = 0;
      Lane surplus = 0;
      Lane kept = 0;
      for (int i = 0; i < n_; ++i) {
        const Lane allowed = clamp(u_[i], floor_[i], ceiling_[i]);
        const Mask<Lane> wrong = drop && !basis_.is_free(i) && abs(u_[i] - allowed) > 0.0;
        for_each_distinct(basis_.owner[i], wrong, [&](int k, Mask<Lane> same) {
          const Lane size = abs(u_[i] - allowed) * slot_[V::norm][k];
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

      copy_pivot_row(basis_, drop, pivot);
      const Lane curvature = prepare_drop(drop, owner, kept);
      subtract_multiple(d_, keep(drop, surplus / curvature), basis_.y, n_);
      subtract_multiple_if(drop, u_, surplus, basis_.beta, n_);
      exchange(basis_, no_lanes<Lane>(), drop, pivot, owner, FreePart<Lane>{1, 0, 0}, curvature);
    }
  }

  // Picks the constraint that d violates most, relative to its norm. Returns the lanes that have
  // one.
  GRADPROJ_INLINE Mask<Lane> choose_entering(Mask<Lane> lanes, Entering& entering) const {
    const Vec<Lane> least = slot_[V::room_below];
    const Vec<Lane> most = slot_[V::room_above];
    const Vec<Lane> norm = slot_[V::norm];
    const Vec<Lane> change = slot_[V::change];
    const bool elastic = any(lanes && slot_.restoring());

    // The worst so far is kept as a fraction, to save a division for each constraint.
    Lane worst_gap = 4 * kEpsilon;
    Lane worst_norm = 1;
    Lane index = -1;
    for (int k = 0; k < count_; ++k) {
      const Mask<Lane> open = lanes && side_[k] == 0.0;
      if (!any(open)) continue;
      const Lane move = k < n_ ? d_[k] : row_dot(slot_, k - n_, d_);
      set_if(open, change[k], move);
      const Lane below = least[k] - move;
      const Lane above = move - most[k];
      Lane gap = max(below, above);
      // A row that pulls with its cap is wrong when it is no longer violated.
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
      const Mask<Lane> at_lower = y_[k] > 0.0 || (!capped && change[k] < least[k]);
      const Lane side = select(at_lower, Lane(1), Lane(-1));
      set_if(same, entering.side, side);
      set_if(same, entering.direction, select(capped, -side, side));
      set_if(same, entering.multiplier, y_[k]);
      const Lane unit = loose_row_size(slot_, k, side_value(k, side));
      set_if(same, entering.tolerance, 0.5 * slot_.problem.tolerance * unit);
      multiplier_range(same, k, side, entering.floor, entering.ceiling);
    });
    return found;
  }

  struct Blocker {
    Lane step;
    Lane row;
    Lane owner;
    Lane multiplier;
  };

  // The owned multiplier that first reaches an end of its interval, as u -= direction * step * v,
  // if any does before the full step.
  GRADPROJ_INLINE Blocker find_blocker(Mask<Lane> lanes, const Entering& entering,
                                       Lane full_step) const {
    Blocker first{kInfinity, 0, 0, 0};
    for (int i = 0; i < n_; ++i) {
      const Lane rate = entering.direction * basis_.v[i];
      const Mask<Lane> moves = lanes && !basis_.is_free(i) && rate != 0.0;
      if (!any(moves)) continue;
      const Lane end = select(rate > 0.0, floor_[i], ceiling_[i]);
      const Lane step = max((u_[i] - end) / rate, Lane(0));
      Mask<Lane> sooner = moves && step < min(first.step, full_step);
      if (!any(sooner)) continue;
      // A rate that is rounding error must not pass for a way to make room.
      for_each_distinct(basis_.owner[i], sooner, [&](int k, Mask<Lane> same) {
        sooner = sooner && !(same && abs(rate) * slot_[V::norm][k] <= 1e-12 * entering.norm);
      });
      set_if(sooner, first.step, step);
      set_if(sooner, first.row, Lane(i));
      set_if(sooner, first.owner, basis_.owner[i]);
      set_if(sooner, first.multiplier, end);
    }
    return first;
  }

  GRADPROJ_INLINE void add_violated_constraints() const {
    Entering entering{0, 0, 0, 0, 0, 0, 0, 0, 0};
    Mask<Lane> running = lanes_;
    Mask<Lane> pending = no_lanes<Lane>();  // has an entering constraint
    Mask<Lane> ignoring = no_lanes<Lane>();
    for (int passes = 10 * count_ + 50; passes > 0; --passes) {
      if (any(running && !pending))
        pending = pending || choose_entering(running && !pending, entering);
      running = pending;
      if (!any(running)) break;

      for_each_distinct(entering.index, running,
                        [&](int k, Mask<Lane> same) { express_normal(slot_, basis_, same, k); });
      const FreePart<Lane> part = project_on_face(basis_, running);

      // The free rows are orthogonal to a dependent normal only to within their own rounding.
      const Lane whole = slot_[S::spread] * square(entering.norm);
      const Mask<Lane> dependent = !(part.square > 1e-24 * whole + kTiny);
      const Lane full_step = select(dependent, Lane(kInfinity), entering.gap / part.square);
      const Blocker blocker = find_blocker(running, entering, full_step);
      const Lane end = select(entering.direction > 0.0, entering.ceiling, entering.floor);
      const Lane own_step = abs(end - entering.multiplier);
      const Lane step = min(min(full_step, own_step), blocker.step);

      const Mask<Lane> harmless = entering.gap <= entering.tolerance;
      const Mask<Lane> nearly_dependent = running && !(part.square > 1e-14 * whole + kTiny);
      const Lane reach = any(nearly_dependent) ? 1.0 + scaled_size(slot_, d_) : Lane(1);
      const Mask<Lane> rounding = nearly_dependent && entering.gap <= 1e-12 * entering.norm * reach;
      const Mask<Lane> stuck = !is_finite(step);
      const Mask<Lane> ignore =
          running && ((stuck && (harmless || rounding)) || (harmless && rounding));
      slot_.set(running && stuck && !ignore, S::inconsistent, 1);
      const Mask<Lane> moving = running && !stuck && !ignore;
      const Mask<Lane> add = moving && step == full_step;
      const Mask<Lane> capped = moving && !add && step == own_step;
      const Mask<Lane> drop = moving && !add && !capped;

      const Lane signed_step = keep(moving, entering.direction * step);
      subtract_multiple_if(moving && !dependent, d_, -signed_step, basis_.z, n_);
      subtract_multiple_if(moving, u_, signed_step, basis_.v, n_);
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
    slot_.set(running, S::inconsistent, 1);
    if (any(ignoring)) stop_ignoring(ignoring);
  }

  GRADPROJ_INLINE void change_working_set(Mask<Lane> add, Mask<Lane> drop, const Entering& entering,
                                          const FreePart<Lane>& part,
                                          const Blocker& blocker) const {
    const Lane pivot = select(add, part.pivot, blocker.row);
    copy_pivot_row(basis_, add || drop, pivot);
    const Lane curvature =
        any(drop) ? prepare_drop(drop, blocker.owner, blocker.multiplier) : Lane(1);
    exchange(basis_, add, drop, pivot, entering.index, part, curvature);
    for_each_distinct(pivot, add, [&](int row, Mask<Lane> same) {
      set_if(same, u_[row], entering.multiplier);
      set_if(same, floor_[row], entering.floor);
      set_if(same, ceiling_[row], entering.ceiling);
    });
  }

  GRADPROJ_INLINE void stop_ignoring(Mask<Lane> lanes) const {
    for (int k = 0; k < count_; ++k) set_if(lanes && side_[k] == kIgnored, side_[k], Lane(0));
  }

  // Writes the multipliers by constraint, and puts the step exactly on the bounds that it holds.
  GRADPROJ_INLINE void publish() const {
    // The multipliers that belong to the Hessian are wanted, not those of the convexified metric.
    const Mask<Lane> biased = lanes_ && slot_.flag(S::modified) && !slot_.restoring();
    if (any(biased)) {
      curvature_times(slot_, biased, d_, product_);
      multipliers_from_product(biased);
    }
    for (int i = 0; i < n_; ++i) {
      for_each_distinct(basis_.owner[i], lanes_ && !basis_.is_free(i), [&](int k, Mask<Lane> same) {
        set_if(same, y_[k], clamp(u_[i], floor_[i], ceiling_[i]));
        const Lane move = room(k, side_[k]);
        set_if(same, slot_[V::change][k], move);
        if (k < n_) set_if(same, d_[k], move);
      });
    }
  }

  const Slot<Lane>& slot_;
  Basis<Lane> basis_;
  Vec<Lane> d_;
  Vec<Lane> u_;  // the multiplier of each owned row, within [floor_, ceiling_]
  Vec<Lane> floor_;
  Vec<Lane> ceiling_;
  Vec<Lane> side_;
  Vec<Lane> y_;  // until publish(), the multipliers of the constraints outside the working set
  Vec<Lane> product_;
  Mask<Lane> lanes_;
  int n_;
  int count_;
};

template <class Lane>
GRADPROJ_STAGE void project_within_room(const Slot<Lane>& slot, Mask<Lane> lanes) {
  Projection<Lane>(slot, lanes).solve();
}

// The same in the Euclidean metric, from the equalities alone, with `weight` times the gradient.
template <class Lane>
GRADPROJ_STAGE void project_plainly(const Slot<Lane>& slot, Mask<Lane> lanes, Lane weight) {
  const int count = slot.n() + slot.m();
  for (int k = 0; k < count; ++k) {
    set_if(lanes, slot[V::side][k], keep(slot[V::lower][k] == slot[V::upper][k], Lane(1)));
  }
  eliminate_working_set(slot, lanes);
  fill_if(lanes, slot[V::stiffness], 0, count);
  slot.set(lanes, S::plain_metric, 1);
  slot.set(lanes, S::use_secant, 0);
  slot.set(lanes, S::shift, 1);
  slot.set(lanes, S::flat_metric, 1);
  slot.set(lanes, S::modified, 1);
  slot.set(lanes, S::spread, slot.n());
  slot.set(lanes, S::inconsistent, 0);
  slot.set(lanes, S::objective_weight, weight);
  project_within_room(slot, lanes);
  slot.set(lanes, S::objective_weight, 1);
  slot.set(lanes, S::plain_metric, 0);
}

struct Project {
  static constexpr Phase kPhase = Phase::planning;

  template <class Lane>
  GRADPROJ_STAGE static void run(const Slot<Lane>& slot, Mask<Lane> active) {
    measure_room(slot);
    project_within_room(slot, active);
    slot.move_to(active, Phase::projected);
  }
};

}  // namespace gradproj::kernels
