// Xue Shengjia's projection method for a linear objective c'x and quasiconvex rows g_j(x) <= 0.
// From a point of the boundary it goes along
//
//   d = -P c + Q'v + theta (x0 - x),   Q = (N'N)^-1 N',   a = -Q c,
//
// as far as is feasible, where N holds the gradients of the nearly active rows. The last term tilts
// the step towards an interior point x0, so that no restoration is needed.
#pragma once

#include "kernels/methods/feasible_point.hpp"

namespace gradproj::kernels {

struct Xue {
  enum Option : int { kAlpha, kDelta, kPrintedRule };
  // The method's own rows; x0 follows them.
  enum Own : int { kNearness, kMargin, kHasCentre, kCentre };

  // Doubles the step until it is infeasible, and then bisects.
  struct LongestFeasibleStep {
    static constexpr Phase kPhase = Phase::trial;

    template <class Lane>
    GRADPROJ_STAGE static void run(const Slot<Lane>& slot, Mask<Lane> trying) {
      const Mask<Lane> lanes = trying && slot[S::step_kind] >= code(StepKind::along);
      if (!any(lanes)) return;
      const Lane alpha = slot[S::step_length];
      Mask<Lane> feasible = trial_merit(slot).finite;
      for (int i = 0, k = slot.n(); i < slot.m(); ++i, ++k) {
        const Lane rounding = 8 * kEpsilon * (slot[V::norm][k] + abs(slot[V::value][k]));
        feasible = feasible && row_violation(slot, i) <= rounding;
      }
      slot.set(lanes && feasible, S::low, alpha);
      slot.set(lanes && !feasible, S::high, alpha);
      slot.set(lanes, S::search_passes, slot[S::search_passes] + 1.0);
      const Lane low = slot[S::low];
      const Lane high = slot[S::high];
      const Mask<Lane> done =
          slot.is(StepKind::chosen) ||
          (high - low) * slot[S::step_size] <= 1e-13 * (1.0 + low * slot[S::step_size]) ||
          low == slot[S::longest] || is_far_out(slot, low) ||
          slot[S::search_passes] >= 2 * kMaxSearchPasses;
      if (any(lanes && done)) settle_on(slot, lanes && done, low);
      place_trial(slot, lanes && !done,
                  select(is_finite(high), 0.5 * (low + high), min(2.0 * low, slot[S::longest])));
    }
  };

  struct Step {
    static constexpr Phase kPhase = Phase::arrived;

    template <class Lane>
    GRADPROJ_STAGE static void run(const Slot<Lane>& slot, Mask<Lane> active) {
      const Vec<Lane> own = slot[V::own];
      const Mask<Lane> starting = active && slot.is(StepKind::start);
      set_if(starting, own[kNearness], Lane(slot.problem.option[kDelta]));
      set_if(starting, own[kMargin], Lane(0.1));
      set_if(starting, own[kHasCentre], Lane(0));

      const Mask<Lane> seeking = active && own[kHasCentre] == 0.0;
      const Mask<Lane> centred = seeking && is_interior(slot);
      if (any(seeking && !centred)) move_inwards(slot, seeking && !centred);
      set_if(centred, own[kHasCentre], Lane(1));
      copy_if(centred, own.from(kCentre), slot[V::point], slot.n());
      slot.set(centred, S::iterations, 0);

      Mask<Lane> lanes = centred || (active && !seeking);
      hold_nearly_active(slot, lanes, centred);
      lanes = judge_feasible_point(slot, lanes);
      if (!any(lanes)) return;
      choose_direction(slot, lanes, centred);

      // The nearly active rows may be crossed too. Only the bounds and linear rows have a ratio.
      const int count = slot.n() + slot.m();
      for (int k = 0; k < count; ++k) {
        const Mask<Lane> skip = slot[V::lower][k] == slot[V::upper][k] || !is_linear(slot, k);
        set_if(lanes, slot[V::side][k], keep(skip, Lane(1)));
      }
      ratio_test(slot, lanes, /*exact=*/true);
      const Lane longest = slot[S::longest];
      const Mask<Lane> moves = longest > 0.0 && slope_of_direction(slot) < 0.0;
      if (any(lanes && !moves)) revisit(slot, lanes && !moves);
      fill_if(lanes, slot[V::multiplier].from(slot.n()), 0, slot.m());
      begin_ray_search(slot, lanes && moves,
                       select(is_finite(longest) && slot.problem.linear_rows, longest, Lane(1)));
    }

   private:
    template <class Lane>
    GRADPROJ_INLINE static Lane slope_of_direction(const Slot<Lane>& slot) {
      return dot(slot[V::gradient], slot[V::direction], slot.n());
    }

    template <class Lane>
    GRADPROJ_INLINE static bool is_linear(const Slot<Lane>& slot, int k) {
      return k < slot.n() || slot.problem.linear_rows ||
             k - slot.n() >= slot.problem.jacobian.first_shared_row;
    }

    // -g_k: the distance to the nearer side.
    template <class Lane>
    GRADPROJ_INLINE static Lane slack(const Slot<Lane>& slot, int k) {
      return min(slot[V::value][k] - slot[V::lower][k], slot[V::upper][k] - slot[V::value][k]);
    }

    // Fixed variables are not part of the space.
    template <class Lane>
    GRADPROJ_INLINE static Mask<Lane> is_interior(const Slot<Lane>& slot) {
      Mask<Lane> inside = !no_lanes<Lane>();
      for (int k = 0; k < slot.n() + slot.m(); ++k) {
        const Lane width = slot[V::upper][k] - slot[V::lower][k];
        inside = inside && (slack(slot, k) > min(1e-7 * slot[V::norm][k], 1e-3 * width) ||
                            (width == 0.0 && k < slot.n()));
      }
      return inside;
    }

    // The shortest step that clears every linearised constraint by a margin, which is narrowed at
    // each try. A set with no interior ends as stalled.
    template <class Lane>
    GRADPROJ_STAGE static void move_inwards(const Slot<Lane>& slot, Mask<Lane> lanes) {
      Lane& margin = slot[V::own][kMargin];
      for (int k = 0; k < slot.n() + slot.m(); ++k) {
        const Lane clearance =
            min(margin * slot[V::norm][k], 0.25 * (slot[V::upper][k] - slot[V::lower][k]));
        slot[V::room_below][k] = slot[V::lower][k] - slot[V::value][k] + clearance;
        slot[V::room_above][k] = slot[V::upper][k] - slot[V::value][k] - clearance;
      }
      project_plainly(slot, lanes, Lane(kTiny));
      fill_if(lanes && slot.flag(S::inconsistent), slot[V::direction], 0, slot.n());
      slot.stop(lanes && margin < 1e-7, Status::stalled);
      set_if(lanes, margin, 0.5 * margin);
      force_step(slot, lanes && slot.in(Phase::arrived));
    }

    // J = {j : g_j >= -delta}, with delta halved until det(N'N) >= delta.
    template <class Lane>
    GRADPROJ_INLINE static void hold_nearly_active(const Slot<Lane>& slot, Mask<Lane> lanes,
                                                   Mask<Lane> at_centre) {
      Lane& delta = slot[V::own][kNearness];
      for (Mask<Lane> running = lanes; any(running);) {
        for (int k = 0; k < slot.n() + slot.m(); ++k) {
          const Lane value = slot[V::value][k];
          const Lane nearer =
              select(value - slot[V::lower][k] <= slot[V::upper][k] - value, Lane(1), Lane(-1));
          const Mask<Lane> near = slack(slot, k) <= keep(!at_centre, delta);
          set_if(running, slot[V::side][k], keep(near, nearer));
        }
        running = eliminate_working_set(slot, running).gram < delta && delta > 1e-9 && running;
        set_if(running, delta, 0.5 * delta);
      }
    }

    // The paper takes v_j = a_j also for a row that is only nearly active, with a_j > 0, and can
    // then jam. Weighting that by the slack, v_j = -g_j a_j, closes the gap and no more.
    template <class Lane>
    GRADPROJ_INLINE static void choose_direction(const Slot<Lane>& slot, Mask<Lane> lanes,
                                                 Mask<Lane> at_centre) {
      constexpr double kActive = 1e-9;
      const int n = slot.n();
      const Vec<Lane> c = slot[V::gradient];
      const Vec<Lane> d = slot[V::direction];
      Lane beta = project_against(slot, lanes, c);
      for (int i = 0; i < n; ++i) {
        const Vec<Lane> t = slot.matrix(V::basis)[i];
        for_each_distinct(
            slot[V::owner][i], lanes && slot[V::owner][i] >= 0.0, [&](int k, Mask<Lane> same) {
              const Lane side = slot[V::side][k];
              const Lane a = side * dot(t, c, n);
              const Lane gap = max(slack(slot, k), Lane(0));
              const Lane weight =
                  slot.problem.option[kPrintedRule] != 0 ? keep(gap > kActive, Lane(1)) : gap;
              const Lane v =
                  keep(slot[V::lower][k] < slot[V::upper][k], select(a < 0.0, a, weight * a));
              subtract_multiple_if(same, d, side * v, t, n);
              set_if(same, beta, mul_add(a, v, beta));
            });
      }

      const Vec<Lane> inwards = slot.work(0);
      for (int j = 0; j < n; ++j) inwards[j] = slot[V::own][kCentre + j] - slot[V::point][j];
      const Lane height = dot(c, inwards, n);
      const Lane theta = slot.problem.option[kAlpha] * beta / height;
      subtract_multiple_if(lanes && !at_centre && height > 0.0, d, -theta, inwards, n);
    }
  };

  static constexpr MethodInfo kInfo{
      .name = "xue",
      .summary = "projected steps tilted towards an interior point, for quasiconvex rows",
      .takes = Takes::inequalities,
      .max_iterations = 10000,
      .epigraph = true,
      .options = {{.name = "alpha",
                   .summary = "the share of the descent given up for the tilt",
                   .value = 0.5,
                   .most = 0.999},
                  {.name = "delta",
                   .summary = "a row this near its side is projected on",
                   .value = 0.01},
                  {.name = "rule",
                   .summary = "the printed rule can jam",
                   .value = 0,
                   .choices = "corrected|printed"}},
      .own_rows = [](int n, int /*m*/) { return kCentre + n; },
  };

  using Search = Stages<LineSearch, LongestFeasibleStep>;
  using Advance = FeasiblePointStages<Step>;
};

}  // namespace gradproj::kernels
