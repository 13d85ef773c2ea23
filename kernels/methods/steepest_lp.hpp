// The steepest feasible direction for linear programs, after Bezryakov, Solodukhin and Tsibizova.
// They find it by discarding the rows with negative multipliers, which can give a direction that is
// not feasible. The projection of -g on the tangent cone is used instead.
#pragma once

#include "kernels/methods/feasible_point.hpp"

namespace gradproj::kernels {

// The paper's second stage. With r the direction and w = x - x_s for an earlier iterate x_s, it
// moves to the best feasible point x + mu w + lambda r with mu >= -1 and lambda >= 0.
template <class Lane>
class TwoVariableStep {
 public:
  static constexpr int kHistory = 32;

  GRADPROJ_INLINE TwoVariableStep(const Slot<Lane>& slot, Mask<Lane> lanes)
      : slot_(slot), lanes_(lanes), w_(slot.work(0)), r_(slot[V::direction]) {}

  // Turns the direction into the whole move. Returns the lanes that had an earlier iterate to use.
  GRADPROJ_INLINE Mask<Lane> take() const {
    const Mask<Lane> lanes = choose_earlier_iterate();
    remember_point();
    if (!any(lanes)) return lanes;
    const int n = slot_.n();
    const Lane cost_w = dot(slot_[V::gradient], w_, n);
    const Lane cost_r = dot(slot_[V::gradient], r_, n);

    // From where the plain step ends, along the polygon's edges in the sense that lowers the cost.
    Corner at{0, slot_[S::longest], 0, 0};
    for_each_distinct(slot_[S::blocker], lanes, [&](int k, Mask<Lane> same) {
      set_if(same, at.normal_w, -slot_[S::blocker_side] * normal_dot(slot_, k, w_));
      set_if(same, at.normal_r, -slot_[S::blocker_side] * normal_dot(slot_, k, r_));
    });
    const Lane sense = select(cost_w * at.normal_r < cost_r * at.normal_w, Lane(1), Lane(-1));
    Mask<Lane> running = lanes;
    for (int edge = 0; edge < 2 * (n + slot_.m()) && any(running); ++edge) {
      const Lane along_w = sense * at.normal_r;
      const Lane along_r = -sense * at.normal_w;
      running = running && cost_w * along_w + cost_r * along_r <
                               -1e-12 * (abs(cost_w * along_w) + abs(cost_r * along_r));
      running = follow_edge(running, along_w, along_r, at);
    }
    for (int j = 0; j < n; ++j) set_if(lanes, r_[j], at.mu * w_[j] + at.lambda * r_[j]);
    return lanes;
  }

 private:
  struct Corner {
    Lane mu;
    Lane lambda;
    Lane normal_w;  // the outward normal of the edge just reached
    Lane normal_r;
  };

  GRADPROJ_INLINE Vec<Lane> earlier(int age) const { return slot_.matrix(V::own)[age]; }

  // The printed rule: the largest gain along w for each unit by which it nears the blocking row.
  GRADPROJ_INLINE Mask<Lane> choose_earlier_iterate() const {
    const int n = slot_.n();
    const Vec<Lane> outward = slot_.work(1);
    const Vec<Lane> w = slot_.work(2);
    gather_normal(slot_, lanes_, slot_[S::blocker], outward);
    Lane best = 0;
    for (int age = 0; age < kHistory && any(lanes_ && slot_[S::iterations] > Lane(age)); ++age) {
      for (int j = 0; j < n; ++j) w[j] = slot_[V::point][j] - earlier(age)[j];
      const Lane approach = -slot_[S::blocker_side] * dot(outward, w, n);
      const Lane ratio = -dot(slot_[V::gradient], w, n) / approach;
      const Mask<Lane> better =
          lanes_ && slot_[S::iterations] > Lane(age) && ratio > best &&
          square(approach) > 1e-20 * dot(outward, outward, n) * dot(w, w, n) && approach > 0.0;
      set_if(better, best, ratio);
      copy_if(better, w_, w, n);
    }
    return lanes_ && best > 0.0;
  }

  GRADPROJ_INLINE void remember_point() const {
    for (int age = kHistory - 1; age > 0; --age)
      copy_if(lanes_, earlier(age), earlier(age - 1), slot_.n());
    copy_if(lanes_, earlier(0), slot_[V::point], slot_.n());
  }

  // Moves to the next corner. Returns the lanes that have one.
  GRADPROJ_INLINE Mask<Lane> follow_edge(Mask<Lane> lanes, Lane along_w, Lane along_r,
                                         Corner& at) const {
    const Lane noise =
        1e-11 * (abs(along_w) * scaled_size(slot_, w_) + abs(along_r) * scaled_size(slot_, r_));
    Lane step = kInfinity;
    Corner next = at;
    const auto limit = [&](Lane by_w, Lane by_r, Lane slack, Lane least_rate) {
      const Lane rate = by_w * along_w + by_r * along_r;
      const Lane distance = max(slack - by_w * at.mu - by_r * at.lambda, Lane(0)) / rate;
      const Mask<Lane> sooner = rate > least_rate && distance < step;
      set_if(sooner, step, distance);
      set_if(sooner, next.normal_w, by_w);
      set_if(sooner, next.normal_r, by_r);
    };
    limit(-1, 0, 1, 0);
    limit(0, -1, 0, 0);
    for (int k = 0; k < slot_.n() + slot_.m(); ++k) {
      const Lane by_w = normal_dot(slot_, k, w_);
      const Lane by_r = normal_dot(slot_, k, r_);
      limit(by_w, by_r, slot_[V::upper][k] - slot_[V::value][k], noise * slot_[V::norm][k]);
      limit(-by_w, -by_r, slot_[V::value][k] - slot_[V::lower][k], noise * slot_[V::norm][k]);
    }
    const Mask<Lane> moved = lanes && is_finite(step);
    set_if(moved, at.mu, at.mu + step * along_w);
    set_if(moved, at.lambda, at.lambda + step * along_r);
    at.normal_w = next.normal_w;
    at.normal_r = next.normal_r;
    return moved;
  }

  const Slot<Lane>& slot_;
  Mask<Lane> lanes_;
  Vec<Lane> w_;
  Vec<Lane> r_;
};

struct SteepestLp {
  enum Option : int { kTwoStep };

  struct Step {
    static constexpr Phase kPhase = Phase::arrived;

    template <class Lane>
    GRADPROJ_STAGE static void run(const Slot<Lane>& slot, Mask<Lane> active) {
      hold_steepest_face(slot, active);
      Mask<Lane> lanes = judge_feasible_point(slot, active);
      if (!any(lanes)) return;
      const Lane size = sqrt(project_against(slot, lanes, slot[V::gradient]));
      ratio_test(slot, lanes);
      // A row that the projection took for dependent may still be crossed by a rounding error.
      for (int pass = 0; pass < slot.n() && any(lanes && slot[S::longest] == 0.0); ++pass) {
        const Mask<Lane> jammed = hold_blocker(slot, lanes && slot[S::longest] == 0.0).lanes;
        project_against(slot, jammed, slot[V::gradient]);
        ratio_test(slot, jammed);
      }

      const Mask<Lane> descends =
          size > 1e-3 * slot.problem.tolerance * slot[S::gradient_size] &&
          scaled_size(slot, slot[V::direction]) > 0.5 * size / Lane(slot.n());
      if (any(lanes && !descends)) revisit(slot, lanes && !descends);
      slot.stop(lanes && descends && !is_finite(slot[S::longest]), Status::unbounded);
      lanes = lanes && slot.in(Phase::arrived);

      const Mask<Lane> turned = slot.problem.option[kTwoStep] != 0
                                    ? TwoVariableStep<Lane>(slot, lanes).take()
                                    : no_lanes<Lane>();
      const Vec<Lane> d = slot[V::direction];
      for (int j = 0; j < slot.n(); ++j) set_if(lanes && !turned, d[j], d[j] * slot[S::longest]);
      snap_to_bounds(slot, turned);
      slot.set(lanes, S::merit, slot[S::objective]);
      force_step(slot, lanes);
      slot.set(lanes, S::step_kind, code(StepKind::chosen));
    }

    // A bound counts as active only where it is met exactly.
    template <class Lane>
    GRADPROJ_INLINE static void snap_to_bounds(const Slot<Lane>& slot, Mask<Lane> lanes) {
      const Vec<Lane> d = slot[V::direction];
      const Lane rounding = 1e-13 * scaled_size(slot, d);
      for (int j = 0; any(lanes) && j < slot.n(); ++j) {
        const Lane below = slot[V::lower][j] - slot[V::point][j];
        const Lane above = slot[V::upper][j] - slot[V::point][j];
        set_if(
            lanes, d[j],
            select(d[j] < below + rounding, below, select(d[j] > above - rounding, above, d[j])));
      }
    }
  };

  static constexpr MethodInfo kInfo{
      .name = "steepest-lp",
      .summary = "the steepest feasible direction, followed to the next constraint",
      .takes = Takes::linear_programs,
      .max_iterations = 10000,
      .options = {{.name = "two-step",
                   .summary = "also optimise along the line from an earlier iterate",
                   .value = 0,
                   .choices = "off|on"}},
      .own_rows = [](int n, int /*m*/) { return TwoVariableStep<double>::kHistory * n; },
  };

  using Search = Stages<LineSearch, RaySearch>;
  using Advance = FeasiblePointStages<Step>;
};

}  // namespace gradproj::kernels
