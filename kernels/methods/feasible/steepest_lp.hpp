// The steepest feasible direction for linear programs, after Bezryakov, Solodukhin and Tsibizova.
// They find it by discarding the rows with negative multipliers, which can give a direction that is
// not feasible. The projection of -g on the tangent cone is used instead.
#pragma once

#include "kernels/methods/feasible/feasible_point_method.hpp"

namespace gradproj::kernels {

// The paper's second stage. With r the direction and w = x - x_s for an earlier iterate x_s, it
// moves to the best feasible point x + mu w + lambda r with mu >= -1 and lambda >= 0.
template <class Lane>
class TwoVariableStep {
 public:
  GRADPROJ_INLINE explicit TwoVariableStep(RowAllocator<Lane>& rows)
      : n_(rows.n), history_(rows, kHistory * n_) {}

  // Turns the direction r into the whole move. Returns the lanes that had an earlier iterate to
  // use.
  GRADPROJ_INLINE Mask<Lane> take(const Point<Lane>& at, const RatioTest<Lane>& ratio,
                                  Mask<Lane> active, Vec<Lane> r) {
    constexpr double kLevel = 1e-12;  // the cost's slope along an edge, beside its two terms
    const Evaluation<Lane>& model = at.model;
    Scratch<Lane> scratch(at.workspace);
    const Vec<Lane> w = scratch.vector();
    const Mask<Lane> lanes = choose_earlier_iterate(at, ratio, active, w);
    remember(active, at.iterate.point());
    if (!any(lanes)) return lanes;
    const Lane cost_w = dot(model.gradient(), w, n_);
    const Lane cost_r = dot(model.gradient(), r, n_);

    // From where the plain step ends, along the polygon's edges in the sense that lowers the cost.
    Corner corner{0, ratio.longest(), 0, 0};
    for_each_distinct(ratio.blocker(), lanes, [&](int k, Mask<Lane> same) {
      set_if(same, corner.normal_w, -ratio.blocker_side() * normal_dot(model, k, w));
      set_if(same, corner.normal_r, -ratio.blocker_side() * normal_dot(model, k, r));
    });
    const Lane sense =
        select(cost_w * corner.normal_r < cost_r * corner.normal_w, Lane(1), Lane(-1));
    Mask<Lane> running = lanes;
    for (int edge = 0; edge < 2 * (n_ + at.m()) && any(running); ++edge) {
      const Lane along_w = sense * corner.normal_r;
      const Lane along_r = -sense * corner.normal_w;
      running = running && cost_w * along_w + cost_r * along_r <
                               -kLevel * (abs(cost_w * along_w) + abs(cost_r * along_r));
      running = follow_edge(at, running, {w, along_w}, {r, along_r}, corner);
    }
    for (int j = 0; j < n_; ++j) set_if(lanes, r[j], corner.mu * w[j] + corner.lambda * r[j]);
    return lanes;
  }

 private:
  static constexpr int kHistory = 32;  // the paper keeps every iterate

  struct Corner {
    Lane mu;
    Lane lambda;
    Lane normal_w;  // the outward normal of the edge just reached
    Lane normal_r;
  };

  // One of the plane's two vectors, and an edge's part along it.
  struct Axis {
    ConstVec<Lane> vector;
    Lane along;
  };

  GRADPROJ_INLINE Vec<Lane> earlier(int age) { return history_().from(age * n_); }

  // The printed rule: the largest gain along w for each unit by which it nears the blocking row.
  GRADPROJ_INLINE Mask<Lane> choose_earlier_iterate(const Point<Lane>& at,
                                                    const RatioTest<Lane>& ratio, Mask<Lane> lanes,
                                                    Vec<Lane> best_w) {
    // If w is this nearly orthogonal to that row's normal, the ratio is rounding error.
    constexpr double kLeastSquaredCosine = 1e-20;
    Scratch<Lane> scratch(at.workspace);
    const Vec<Lane> normal = scratch.vector();
    const Vec<Lane> w = scratch.vector();
    gather_normal(at.model, lanes, ratio.blocker(), normal);
    const Lane iterations = at.instance.iterations();
    Lane best = 0;
    for (int age = 0; age < kHistory && any(lanes && iterations > Lane(age)); ++age) {
      for (int j = 0; j < n_; ++j) w[j] = at.iterate.point()[j] - earlier(age)[j];
      const Lane approach = -ratio.blocker_side() * dot(normal, w, n_);
      const Lane gain = -dot(at.model.gradient(), w, n_) / approach;
      const Mask<Lane> better =
          lanes && iterations > Lane(age) && gain > best &&
          square(approach) > kLeastSquaredCosine * dot(normal, normal, n_) * dot(w, w, n_) &&
          approach > 0.0;
      set_if(better, best, gain);
      copy_if(better, best_w, w, n_);
    }
    return lanes && best > 0.0;
  }

  GRADPROJ_INLINE void remember(Mask<Lane> lanes, ConstVec<Lane> point) {
    for (int age = kHistory - 1; age > 0; --age) copy_if(lanes, earlier(age), earlier(age - 1), n_);
    copy_if(lanes, earlier(0), point, n_);
  }

  // Moves to the next corner. Returns the lanes that have one.
  GRADPROJ_INLINE static Mask<Lane> follow_edge(const Point<Lane>& at, Mask<Lane> lanes,
                                                const Axis& w, const Axis& r, Corner& corner) {
    // A smaller rate along the edge is ignored, so that its own row cannot block it.
    constexpr double kNoise = 1e-11;
    const Evaluation<Lane>& model = at.model;
    const Lane noise = kNoise * (abs(w.along) * at.scaling.size_of(w.vector) +
                                 abs(r.along) * at.scaling.size_of(r.vector));
    Lane step = kInfinity;
    Corner next = corner;
    const auto limit = [&](Lane by_w, Lane by_r, Lane slack, Lane least_rate) {
      const Lane rate = by_w * w.along + by_r * r.along;
      const Lane distance = max(slack - by_w * corner.mu - by_r * corner.lambda, Lane(0)) / rate;
      const Mask<Lane> sooner = rate > least_rate && distance < step;
      set_if(sooner, step, distance);
      set_if(sooner, next.normal_w, by_w);
      set_if(sooner, next.normal_r, by_r);
    };
    limit(-1, 0, 1, 0);
    limit(0, -1, 0, 0);
    for (int k = 0; k < at.n() + at.m(); ++k) {
      const Lane by_w = normal_dot(model, k, w.vector);
      const Lane by_r = normal_dot(model, k, r.vector);
      limit(by_w, by_r, model.upper()[k] - model.value()[k], noise * at.scaling.norm()[k]);
      limit(-by_w, -by_r, model.value()[k] - model.lower()[k], noise * at.scaling.norm()[k]);
    }
    const Mask<Lane> moved = lanes && is_finite(step);
    set_if(moved, corner.mu, corner.mu + step * w.along);
    set_if(moved, corner.lambda, corner.lambda + step * r.along);
    corner.normal_w = next.normal_w;
    corner.normal_r = next.normal_r;
    return moved;
  }

  int n_;
  Array<Lane> history_;  // the latest iterate first
};

struct SteepestStep : OwnStage<TwoVariableStep, Phase::measured> {
  enum Option : int { kTwoStep };

  template <class Lane>
  GRADPROJ_STAGE static void run(State<Lane>& s, Mask<Lane> active) {
    constexpr double kLeastDescent = 1e-3;  // of the tolerance, beside the gradient
    hold_steepest_face(s, active);
    Mask<Lane> lanes = claim_if_done(s, active);
    if (!any(lanes)) return;
    const Vec<Lane> d = s.step.direction();
    const Lane size = sqrt(project_against(s.qp, s.basis, lanes, s.model.gradient(), d));
    s.ratio.run(s, s.qp, lanes);
    // A row that the projection took for dependent may still be crossed by a rounding error.
    for (int pass = 0; pass < s.n() && any(lanes && s.ratio.longest() == 0.0); ++pass) {
      const Mask<Lane> jammed =
          s.ratio.hold_blocker(s, s.qp, s.basis, lanes && s.ratio.longest() == 0.0).lanes;
      project_against(s.qp, s.basis, jammed, s.model.gradient(), d);
      s.ratio.run(s, s.qp, jammed);
    }

    const Mask<Lane> descends =
        size > kLeastDescent * s.problem.tolerance * s.scaling.gradient_size() &&
        s.scaling.size_of(d) > 0.5 * size / Lane(s.n());
    if (any(lanes && !descends)) revisit(s, lanes && !descends);
    s.instance.template stop<Status::unbounded>(lanes && descends && !is_finite(s.ratio.longest()));
    lanes = lanes && s.instance.in(Phase::measured);

    const Mask<Lane> turned =
        s.problem.option[kTwoStep] != 0 ? s.own.take(s, s.ratio, lanes, d) : no_lanes<Lane>();
    for (int j = 0; j < s.n(); ++j) set_if(lanes && !turned, d[j], d[j] * s.ratio.longest());
    snap_to_bounds(s, turned, d);
    s.step.merit.set(lanes, s.iterate.objective());
    force_step(s, lanes);
    s.step.kind.set(lanes, StepKind::ray_end);
  }

 private:
  // A bound counts as active only where it is met exactly.
  template <class Lane>
  GRADPROJ_INLINE static void snap_to_bounds(const Point<Lane>& at, Mask<Lane> lanes, Vec<Lane> d) {
    constexpr double kRounding = 1e-13;  // of the move
    const Lane rounding = kRounding * at.scaling.size_of(d);
    for (int j = 0; any(lanes) && j < at.n(); ++j) {
      const Lane below = at.model.lower()[j] - at.iterate.point()[j];
      const Lane above = at.model.upper()[j] - at.iterate.point()[j];
      set_if(lanes, d[j],
             select(d[j] < below + rounding, below, select(d[j] > above - rounding, above, d[j])));
    }
  }
};

struct SteepestLp : FeasiblePointMethod<SteepestStep> {
  static constexpr MethodInfo kInfo{
      .name = "steepest-lp",
      .summary = "the steepest feasible direction, followed to the next constraint",
      .takes = Takes::linear_programs,
      .max_iterations = 10000,
      .options = {{.name = "two-step",
                   .summary = "also optimise along the line from an earlier iterate",
                   .value = 0,
                   .choices = "off|on"}},
  };
};

}  // namespace gradproj::kernels
