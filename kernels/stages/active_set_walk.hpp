// What Rosen's method and its variable-metric forms share: stay on a face, add the constraint that
// blocks a step, and drop one whose multiplier has the wrong sign. A rule supplies the direction.
#pragma once

#include "kernels/stages/face.hpp"
#include "kernels/stages/ray_search.hpp"

namespace gradproj::kernels {

// Rosen's (1960) own rule, d = -P g. Other rules derive from it and hide what they change.
struct ProjectedGradient {
  // Forgets what the rule has learnt, given a new basis.
  template <class Lane>
  GRADPROJ_INLINE static void reset(const Slot<Lane>& /*slot*/, Mask<Lane> /*lanes*/) {}
  // The last step was alpha * direction, and V::last_lagrangian_gradient holds the change in g.
  template <class Lane>
  GRADPROJ_INLINE static void learn(const Slot<Lane>& /*slot*/, Mask<Lane> /*lanes*/,
                                    Mask<Lane> /*blocked*/) {}
  template <class Lane>
  GRADPROJ_INLINE static void added(const Slot<Lane>& /*slot*/, BasisChange<Lane> /*change*/) {}
  template <class Lane>
  GRADPROJ_INLINE static void dropped(const Slot<Lane>& /*slot*/, BasisChange<Lane> /*change*/) {}

  // Sets V::direction and V::owned_multiplier. Returns the size of the gradient on the face.
  template <class Lane>
  GRADPROJ_INLINE static Lane direction(const Slot<Lane>& slot, Mask<Lane> lanes) {
    for (int i = 0; i < slot.n(); ++i) {
      slot[V::owned_multiplier][i] = dot(slot.matrix(V::basis)[i], slot[V::gradient], slot.n());
    }
    return sqrt(project_against(slot, lanes, slot[V::gradient]));
  }

  // Entry (i, i) of M = (A H A')^-1.
  template <class Lane>
  GRADPROJ_INLINE static Lane gram_inverse(const Slot<Lane>& slot, int i) {
    const Vec<Lane> row = slot.matrix(V::basis)[i];
    return dot(row, row, slot.n());
  }

  // Lanes that may drop a constraint before they have reached the minimum on their face.
  template <class Lane>
  GRADPROJ_INLINE static Mask<Lane> drops_early(const Slot<Lane>& /*slot*/) {
    return !no_lanes<Lane>();
  }
  // Lanes that are to act as if they had reached it.
  template <class Lane>
  GRADPROJ_INLINE static Mask<Lane> face_is_spent(const Slot<Lane>& slot) {
    return slot[S::idle] >= 2.0;
  }

  template <class Lane>
  GRADPROJ_INLINE static void search(const Slot<Lane>& slot, Mask<Lane> lanes) {
    begin_ray_search(slot, lanes, step_from_last_curvature(slot));
  }
};

template <class Rule>
struct ActiveSetWalk {
  static constexpr Phase kPhase = Phase::arrived;

  template <class Lane>
  GRADPROJ_STAGE static void run(const Slot<Lane>& slot, Mask<Lane> active) {
    update_face(slot, active);
    const Mask<Lane> lanes = judge_feasible_point(slot, active);
    if (!any(lanes)) return;
    choose_direction(slot, lanes);
    const Mask<Lane> moves =
        slot[S::longest] > 0.0 && dot(slot[V::gradient], slot[V::direction], slot.n()) < 0.0;
    if (any(lanes && !moves)) revisit(slot, lanes && !moves);
    Rule::search(slot, lanes && moves);
  }

 private:
  template <class Lane>
  GRADPROJ_INLINE static void update_face(const Slot<Lane>& slot, Mask<Lane> lanes) {
    const Mask<Lane> stepped = lanes && slot[S::step_kind] >= code(StepKind::chosen);
    // Curved rows have new normals at every point.
    const Mask<Lane> fresh = (lanes && (slot.is(StepKind::start) || slot.is(StepKind::resumed))) ||
                             (stepped && !slot.problem.linear_rows);
    if (any(fresh)) hold_active_constraints(slot, fresh);
    if (any(lanes && !fresh) && !slot.problem.linear_rows)
      eliminate_working_set(slot, lanes && !fresh);
    // A search that got nowhere shows that the metric is of no use.
    const Mask<Lane> forget = lanes && !(stepped && !fresh);
    if (any(forget)) Rule::reset(slot, forget);

    const Mask<Lane> walked = lanes && !forget;
    if (!any(walked)) return;
    const Vec<Lane> change = slot[V::last_lagrangian_gradient];
    for (int j = 0; j < slot.n(); ++j) set_if(walked, change[j], slot[V::gradient][j] - change[j]);
    const Mask<Lane> blocked = walked && slot[S::step_length] == slot[S::longest];
    Rule::learn(slot, walked, blocked);
    if (any(blocked)) Rule::added(slot, hold_blocker(slot, blocked));
  }

  // Dropping row i adds |u_i| / sqrt(M_ii) to the gradient on the face. Returns the largest such
  // gain among the multipliers of the wrong sign.
  template <class Lane>
  GRADPROJ_INLINE static Lane best_drop(const Slot<Lane>& slot, Mask<Lane> lanes, Lane& row) {
    Lane best = 0;
    for (int i = 0; i < slot.n(); ++i) {
      const Lane owner = slot[V::owner][i];
      for_each_distinct(owner, lanes && owner >= 0.0, [&](int k, Mask<Lane> same) {
        const Lane wrong = -slot[V::side][k] * slot[V::owned_multiplier][i];
        const Mask<Lane> droppable = same && wrong > 0.0 && slot[V::lower][k] < slot[V::upper][k];
        if (!any(droppable)) return;
        const Lane gain = wrong / sqrt(Rule::gram_inverse(slot, i));
        set_if(droppable && gain > best, row, Lane(i));
        set_if(droppable, best, max(best, gain));
      });
    }
    return best;
  }

  template <class Lane>
  GRADPROJ_INLINE static void choose_direction(const Slot<Lane>& slot, Mask<Lane> lanes) {
    const Lane negligible = slot.problem.tolerance * slot[S::gradient_size];
    const int limit = 2 * (slot.n() + slot.m()) + 4;
    Mask<Lane> spent = Rule::face_is_spent(slot);
    Mask<Lane> running = lanes;
    for (int pass = 0; pass <= limit && any(running); ++pass) {
      if (pass == limit) {
        // At a degenerate vertex the adds and drops can cycle.
        hold_steepest_face(slot, running);
        Rule::reset(slot, running);
      }
      const Lane size = Rule::direction(slot, running);
      Lane row = 0;
      const Lane gain = best_drop(slot, running && pass < limit, row);
      const Mask<Lane> at_face_minimum = spent || size <= negligible;
      const Mask<Lane> drop = running && gain > 1e-3 * negligible &&
                              (at_face_minimum || (Rule::drops_early(slot) && size <= 0.5 * gain));
      if (any(drop)) {
        release_row(slot, drop, row);
        Rule::dropped(slot, BasisChange<Lane>{drop, row});
        spent = spent && !drop;
      }
      ratio_test(slot, running && !drop);
      const Mask<Lane> jammed = running && !drop && slot[S::longest] == 0.0 && pass < limit;
      if (any(jammed)) Rule::added(slot, hold_blocker(slot, jammed));
      // What rounding leaves of the gradient may lead along a level ray for ever.
      const Mask<Lane> level = size <= slot.n() * kEpsilon * slot[S::gradient_size];
      slot.set(running && !drop && level, S::longest, 0);
      running = drop || jammed;
    }
  }
};

}  // namespace gradproj::kernels
