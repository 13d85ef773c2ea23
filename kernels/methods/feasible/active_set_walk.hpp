// What Rosen's method and its variable-metric forms share: stay on a face, add the constraint that
// blocks a step, and drop one whose multiplier has the wrong sign. A rule supplies the direction.
#pragma once

#include "kernels/methods/feasible/verdict.hpp"

namespace gradproj::kernels {

// Rosen's (1960) own rule, d = -P g. Other rules derive from it, add their state, and hide what
// they change.
template <class Lane>
struct ProjectedGradient {
  using State = FeasibleState<Lane>;

  GRADPROJ_INLINE explicit ProjectedGradient(RowAllocator<Lane>& /*rows*/) {}

  // Forgets what the rule has learnt, given a new basis.
  GRADPROJ_INLINE void reset(const State& /*s*/, Mask<Lane> /*lanes*/) {}
  // The last step has changed the gradient by y.
  GRADPROJ_INLINE void learn(const State& /*s*/, Mask<Lane> /*lanes*/, ConstVec<Lane> /*y*/,
                             Mask<Lane> /*blocked*/) {}
  // The ratio test's blocker has been given a row of the basis, or a row has been freed.
  GRADPROJ_INLINE void added(const State& /*s*/, BasisChange<Lane> /*change*/) {}
  GRADPROJ_INLINE void dropped(const State& /*s*/, BasisChange<Lane> /*change*/) {}

  // Sets the direction, and the multiplier u of each owned row. Returns the size of the gradient on
  // the face.
  GRADPROJ_INLINE Lane direction(const State& s, Mask<Lane> lanes, Vec<Lane> d, Vec<Lane> u) {
    multiply(s.basis.rows(), s.model.gradient(), u);
    return sqrt(project_against(s.qp, s.basis, lanes, s.model.gradient(), d));
  }

  // Entry (i, i) of M = (A H A')^-1.
  GRADPROJ_INLINE Lane gram_inverse(const State& s, int i) const {
    return dot(s.basis.row(i), s.basis.row(i), s.n());
  }

  // Whether a constraint may be dropped before the minimum on the face has been reached.
  GRADPROJ_INLINE bool drops_early(const State& /*s*/) const { return true; }
  // Lanes that are to act as if they had reached it.
  GRADPROJ_INLINE Mask<Lane> face_is_spent(const State& s) const {
    return s.progress.idle() >= kIdleUntilSuspect;
  }

  GRADPROJ_INLINE void search(State& s, Mask<Lane> lanes) {
    s.search.begin(s, lanes, step_from_last_curvature(s), s.ratio.longest());
  }
};

template <template <class> class Rule>
struct ActiveSetWalk : OwnStage<Rule, Phase::measured> {
  template <class Lane>
  GRADPROJ_STAGE static void run(FeasibleStateWith<Lane, Rule>& s, Mask<Lane> active) {
    update_face(s, s.own, active);
    const Mask<Lane> lanes = claim_if_done(s, active);
    if (!any(lanes)) return;
    choose_direction(s, s.own, lanes);
    const Mask<Lane> moves =
        s.ratio.longest() > 0.0 && dot(s.model.gradient(), s.step.direction(), s.n()) < 0.0;
    if (any(lanes && !moves)) revisit(s, lanes && !moves);
    s.own.search(s, lanes && moves);
  }

 private:
  template <class Lane>
  GRADPROJ_INLINE static void update_face(FeasibleState<Lane>& s, Rule<Lane>& rule,
                                          Mask<Lane> lanes) {
    const Mask<Lane> stepped = lanes && s.step.is_past_ray_search();
    // Curved rows have new normals at every point.
    const Mask<Lane> fresh =
        (lanes && (s.step.is(StepKind::start) || s.step.is(StepKind::resumed))) ||
        (stepped && !s.problem.linear_rows);
    if (any(fresh)) hold_active_constraints(s, s.qp, s.basis, fresh);
    if (any(lanes && !fresh) && !s.problem.linear_rows)
      eliminate_working_set(s, s.qp, s.basis, lanes && !fresh);
    // A search that got nowhere shows that the metric is of no use.
    const Mask<Lane> walked = stepped && !fresh;
    if (any(lanes && !walked)) rule.reset(s, lanes && !walked);

    if (!any(walked)) return;
    const Mask<Lane> blocked = walked && s.step.length() == s.ratio.longest();
    learn(s, rule, walked, blocked);
    if (any(blocked)) rule.added(s, s.ratio.hold_blocker(s, s.qp, s.basis, blocked));
  }

  template <class Lane>
  GRADPROJ_INLINE static void learn(const FeasibleState<Lane>& s, Rule<Lane>& rule,
                                    Mask<Lane> lanes, Mask<Lane> blocked) {
    Scratch<Lane> scratch(s.workspace);
    const Vec<Lane> y = scratch.vector();
    for (int j = 0; j < s.n(); ++j) y[j] = s.model.gradient()[j] - s.search.first_gradient()[j];
    rule.learn(s, lanes, y, blocked);
  }

  template <class Lane>
  struct Proposal {
    Lane size;  // of the gradient on the face
    // Dropping row i adds |u_i| / sqrt(M_ii) to that. This is the largest such gain among the
    // multipliers of the wrong sign, and its row.
    Lane gain;
    Lane row;
  };

  template <class Lane>
  GRADPROJ_INLINE static Proposal<Lane> propose(FeasibleState<Lane>& s, Rule<Lane>& rule,
                                                Mask<Lane> lanes, bool may_drop) {
    Scratch<Lane> scratch(s.workspace);
    const Vec<Lane> u = scratch.vector();
    Proposal<Lane> best{rule.direction(s, lanes, s.step.direction(), u), 0, 0};
    for (int i = 0; i < s.n(); ++i) {
      s.basis.for_each_owner(i, lanes && may_drop, [&](int k, Mask<Lane> same) {
        const Lane wrong = -s.qp.side[k] * u[i];
        const Mask<Lane> droppable = same && wrong > 0.0 && s.model.is_inequality(k);
        if (!any(droppable)) return;
        const Lane gain = wrong / sqrt(rule.gram_inverse(s, i));
        set_if(droppable && gain > best.gain, best.row, Lane(i));
        set_if(droppable, best.gain, max(best.gain, gain));
      });
    }
    return best;
  }

  template <class Lane>
  GRADPROJ_INLINE static void choose_direction(FeasibleState<Lane>& s, Rule<Lane>& rule,
                                               Mask<Lane> lanes) {
    constexpr double kLeastGain =
        1e-3;  // of the negligible, so that no wrong sign survives to the KKT check
    // At a degenerate vertex the adds and drops can cycle. It is taken for that once each
    // constraint could have come and gone.
    constexpr int kSparePasses = 4;
    const Lane negligible = s.problem.tolerance * s.scaling.gradient_size();
    const int limit = 2 * (s.n() + s.m()) + kSparePasses;
    Mask<Lane> spent = rule.face_is_spent(s);
    Mask<Lane> running = lanes;
    for (int pass = 0; pass <= limit && any(running); ++pass) {
      if (pass == limit) {
        hold_steepest_face(s, running);
        rule.reset(s, running);
      }
      const Proposal<Lane> proposal = propose(s, rule, running, pass < limit);
      const Mask<Lane> at_face_minimum = spent || proposal.size <= negligible;
      const Mask<Lane> drop =
          running && proposal.gain > kLeastGain * negligible &&
          (at_face_minimum || (proposal.size <= 0.5 * proposal.gain && rule.drops_early(s)));
      if (any(drop)) {
        release_row(s, s.qp, s.basis, drop, proposal.row);
        rule.dropped(s, BasisChange<Lane>{drop, proposal.row});
        spent = spent && !drop;
      }
      s.ratio.run(s, s.qp, running && !drop);
      const Mask<Lane> jammed = running && !drop && s.ratio.longest() == 0.0 && pass < limit;
      if (any(jammed)) rule.added(s, s.ratio.hold_blocker(s, s.qp, s.basis, jammed));
      // What rounding leaves of the gradient may lead along a level ray for ever.
      const Mask<Lane> level = proposal.size <= s.n() * kEpsilon * s.scaling.gradient_size();
      s.ratio.set_longest(running && !drop && level, 0);
      running = drop || jammed;
    }
  }
};

}  // namespace gradproj::kernels
