// Solves the subproblem the quick way: take the working set, factor once, and change many
// constraints at a time. It needs an exact Hessian, and gives up on any lane that makes trouble.
#pragma once

#include "kernels/qp/pivoting/exchange.hpp"
#include "kernels/qp/shift.hpp"

namespace gradproj::kernels {

// A longer step, in the scaled variables, comes of a pivot that is rounding error.
inline constexpr double kWildStep = 1e10;

// A lane that is in neither goes on in the next round.
template <class Lane>
struct PivotingOutcome {
  Mask<Lane> solved;
  Mask<Lane> failed;
};

template <class Lane, class Matrices>
class PivotingPasses;

template <class Lane>
class BlockPivoting {
 public:
  GRADPROJ_INLINE explicit BlockPivoting(RowAllocator<Lane>& rows)
      : infeasibilities_(rows), factorisations_(rows), convexified_(rows), storage_(rows) {}

  GRADPROJ_INLINE void forget_convexification(Mask<Lane> lanes) { convexified_.clear(lanes); }

  // Comes before each new subproblem.
  GRADPROJ_INLINE void prepare(const Point<Lane>& at, Regularization<Lane> control,
                               Step<Lane>& step, Subproblem<Lane>& qp, Mask<Lane> lanes) {
    // Curved rows that made the Hessian need a shift most often do so again, so this share of the
    // last is tried first.
    constexpr double kShareOfLastShift = 0.25;
    const Mask<Lane> again = lanes && convexified_() && !at.problem.linear_rows;
    const Lane shift =
        any(again) ? min(kShareOfLastShift * qp.shift(), least_shift(at, control)) : Lane(0);
    qp.shift.set(lanes, max(control.damping, keep(again, shift)));
    infeasibilities_.set(lanes, kInfinity);
    factorisations_.set(lanes, 0);
    copy_if(lanes, step.multiplier().from(at.n()), at.model.multiplier().from(at.n()), at.m());
  }

  // With dense matrices of kN variables, or sparse ones if that is 0.
  template <int kN>
  GRADPROJ_INLINE PivotingOutcome<Lane> solve(const Point<Lane>& at, Regularization<Lane> control,
                                              Step<Lane>& step, Subproblem<Lane>& qp,
                                              Mask<Lane> lanes) {
    GRADPROJ_REQUIRE(lanes, !at.model.restoring() && !qp.confirming() && at.problem.has_hessian);
    if constexpr (kN == 0) {
      Scratch<Lane> scratch(at.workspace);
      SparseMatrices<Lane> matrices(at, qp, storage_.face(), storage_.places(), scratch.vector());
      return PivotingPasses(*this, matrices, scratch.vector(kStepVectors), control, step, qp)
          .run(lanes);
    } else {
      assert(at.n() == kN && is_small(at.problem));
      typename FixedMatrices<Lane, kN>::Local local;
      FixedMatrices<Lane, kN> matrices(at, qp, storage_, local);
      return PivotingPasses(*this, matrices, Vec<Lane, 1>(local.vectors), control, step, qp)
          .run(lanes);
    }
  }

  // The second-order correction, -M^-1 sum w_i q_i a_i, from the factors of the last solve.
  GRADPROJ_INLINE void correct(const Point<Lane>& at, const Subproblem<Lane>& qp, Step<Lane>& step,
                               Mask<Lane> lanes) {
    const int n = at.n();
    const SparseMatrix& jacobian = at.problem.jacobian;
    Scratch<Lane> scratch(at.workspace);
    const Vec<Lane> correction = scratch.vector();
    const Lane rate = -1.0 / square(step.length());
    fill(correction, 0, n);
    for (int i = 0; i < jacobian.first_constant_row; ++i) {
      const Mask<Lane> held = lanes && qp.holds(n + i);
      if (!any(held)) continue;
      const Lane factor = keep(held, rate * miss_of_row(at.model, step, qp, n + i));
      for_each_entry(jacobian, storage_.weighted_jacobian(), i,
                     [&](int j, Lane a) { correction[j] = mul_add(factor, a, correction[j]); });
    }
    const SparseMatrices<Lane> matrices(at, qp, storage_.face(), storage_.places(),
                                        scratch.vector());
    AugmentedHessian<Lane, SparseMatrices<Lane>>(matrices).solve(correction);
    copy_if(lanes, step.correction(), correction, n);
  }

 private:
  template <class, class>
  friend class PivotingPasses;

  // The KKT residual stands in for the reduced gradient.
  GRADPROJ_INLINE static Lane least_shift(const Point<Lane>& at, Regularization<Lane> control) {
    const ConstVec<Lane> residual = at.iterate.residual();
    const ConstVec<Lane> scale = at.scaling.scale();
    Lane slope = 0;
    for (int j = 0; j < at.n(); ++j) slope = max(slope, abs(residual[j]) * scale[j]);
    return curvature_for_radius(at, control, slope);
  }

  Cell<Lane> infeasibilities_;  // see BlockExchange
  Cell<Lane> factorisations_;   // for this subproblem
  Flag<Lane> convexified_;      // whether it needed a larger shift than it began with
  PivotingStorage<Lane> storage_;
};

// One call of BlockPivoting::solve().
template <class Lane, class Matrices>
class PivotingPasses {
 public:
  GRADPROJ_INLINE PivotingPasses(BlockPivoting<Lane>& state, Matrices& matrices,
                                 typename Matrices::Vector vectors, Regularization<Lane> control,
                                 Step<Lane>& step, Subproblem<Lane>& qp)
      : state_(state),
        at_(matrices.at()),
        control_(control),
        step_(step),
        qp_(qp),
        matrices_(matrices),
        trial_(matrices, vectors) {}

  GRADPROJ_INLINE PivotingOutcome<Lane> run(Mask<Lane> lanes) {
    constexpr double kMostSolves = 4;  // for one working set; each should gain six digits
    const bool quadratic = at_.problem.quadratic;
    const int company = Neighbours<Lane>::among(lanes);

    Mask<Lane> running = lanes;
    Mask<Lane> changed = lanes;
    Mask<Lane> solved = no_lanes<Lane>();
    Lane solves = 0;
    for (int pass = 0, sat_out = 0;; ++pass) {
      Mask<Lane> stepping = running;
      if (any(changed)) {
        trial_.take_working_set(running, changed, changed && (pass == 0 || !quadratic),
                                step_.multiplier().from(trial_.n));
        // A second-order correction will need the factors of the lanes that are done.
        const Mask<Lane> factored = at_.problem.linear_rows ? running : running || solved;
        const Mask<Lane> failed = factor(factored, changed, pass == 0);
        stepping = running && !failed;
        if (any(failed)) running = running && !(failed && (spent() || quadratic));
      }
      changed = running && !stepping;
      if (any(stepping)) {
        trial_.solve(stepping);
        changed = changed || BlockExchange(trial_, qp_.side(), step_.multiplier())
                                 .exchange(stepping, state_.infeasibilities_);
      }

      solves = keep(!changed, solves + 1.0);
      const Mask<Lane> done = publish_if_accurate(running && !changed, solves);
      solved = solved || done;
      running = running && !done && solves < kMostSolves && !(changed && spent());
      if (!any(running)) break;
      changed = changed && running;
      sat_out += company - Neighbours<Lane>::among(running);
      if (!quadratic && sat_out > patience() && !Neighbours<Lane>::any_in(running && !changed))
        break;
    }
    if (!at_.problem.linear_rows) {
      matrices_.store_face();
      trial_.store_weighted_jacobian(solved, state_.storage_.weighted_jacobian());
    }
    return {solved, lanes && !solved && !running};
  }

 private:
  using Hessian = AugmentedHessian<Lane, Matrices>;

  // A lane with a new working set starts afresh, so it can as well go on in the next round. It is
  // left to, once the others have sat out passes worth about the rest of a round.
  GRADPROJ_INLINE int patience() const {
    constexpr int kRoundInPasses = 8;  // for one variable; a pass grows faster than a round does
    return kRoundInPasses * Neighbours<Lane>::kCount / at_.n();
  }

  GRADPROJ_INLINE Mask<Lane> spent() const {
    constexpr int kSpareFactorisations = 15;  // beyond one for each variable, a basis is cheaper
    return state_.factorisations_() >= Lane(trial_.n + kSpareFactorisations);
  }

  GRADPROJ_INLINE Mask<Lane> factor(Mask<Lane> lanes, Mask<Lane> changed, bool first) {
    if constexpr (!Matrices::kFixed) {
      first = first && has_constant_matrices(at_.problem);
      matrices_.use_face(first ? state_.storage_.first_face() : state_.storage_.face());
      if (first) return factor_first_face(lanes);
    }
    return factor_with_shift(lanes, changed);
  }

  // Returns the lanes in which B is not convex on the face, with their shifts raised.
  GRADPROJ_INLINE Mask<Lane> factor_with_shift(Mask<Lane> lanes, Mask<Lane> changed) {
    const Hessian hessian(matrices_);
    matrices_.list_free_variables(lanes);
    const int company = Neighbours<Lane>::among(changed);
    for (;;) {
      state_.factorisations_.increment(changed);
      hessian.form(lanes, trial_.penalty, qp_.shift());
      const FailedPivot<Lane> failure = hessian.factor(lanes);
      if (!any(failure.failed) || at_.problem.quadratic) return failure.failed;
      changed = failure.failed;
      const Lane needed = qp_.shift() - min(hessian.failed_curvature(failure), Lane(0));
      qp_.shift.set(changed, max(2.0 * needed, BlockPivoting<Lane>::least_shift(at_, control_)));
      state_.convexified_.raise(changed);
      if (2 * Neighbours<Lane>::among(changed) < company || any(changed && spent())) return changed;
    }
  }

  // Most instances start with the same working set and scales, so the slot keeps its last first
  // factors, which are the very bits that factoring again would give.
  GRADPROJ_INLINE Mask<Lane> factor_first_face(Mask<Lane> lanes) {
    const int n = trial_.n;
    const ConstVec<Lane> scale = at_.scaling.scale();
    const ConstVec<Lane> side = qp_.side();
    const Vec<Lane> known_scale = state_.storage_.first_face_key();
    const Vec<Lane> known_side = known_scale.from(n);
    Mask<Lane> same = lanes;
    for (int j = 0; j < n; ++j) same = same && known_scale[j] == scale[j];
    for (int k = 0; k < n + trial_.m; ++k) same = same && known_side[k] == side[k];
    if (!Neighbours<Lane>::any_in(lanes && !same)) return no_lanes<Lane>();

    const Hessian hessian(matrices_);
    matrices_.list_free_variables(lanes);
    hessian.form(lanes, trial_.penalty, qp_.shift());
    const Mask<Lane> failed = hessian.factor(lanes).failed;
    for (int j = 0; j < n; ++j) known_scale[j] = keep(lanes && !failed, scale[j]);
    for (int k = 0; k < n + trial_.m; ++k) known_side[k] = side[k];
    return failed;
  }

  // To within which the held rows must be met, beside their norms.
  GRADPROJ_INLINE Lane precision(Lane size, Lane solves) const {
    // The step of a quadratic program is its last, and must meet its rows well within the
    // tolerance.
    constexpr double kLastShareOfTolerance = 2e-5;
    constexpr double kShareOfTolerance = 1e-2;
    // For any other an error of second order in the step, and a small share of it, keeps Newton's
    // rate.
    constexpr double kShareOfSquare = 0.1;
    constexpr double kShareOfStep = 1e-3;
    // Where nearly dependent rows put that out of reach of one solve, this still makes progress.
    constexpr double kLooseShareOfStep = 1e-2;
    const double tolerance = at_.problem.tolerance;
    if (at_.problem.quadratic) return kLastShareOfTolerance * tolerance * (1.0 + size);
    const Lane share = select(solves > 1.0, Lane(kLooseShareOfStep),
                              min(kShareOfSquare * size, Lane(kShareOfStep)));
    return kShareOfTolerance * tolerance + share * size;
  }

  GRADPROJ_INLINE Mask<Lane> publish_if_accurate(Mask<Lane> lanes, Lane solves) {
    if (!any(lanes)) return lanes;
    const Lane size = trial_.size();
    lanes = trial_.meets_rows(lanes && size < kWildStep, precision(size, solves));
    if (!any(lanes)) return lanes;
    copy_if(lanes, step_.direction(), trial_.d, trial_.n);
    copy_if(lanes, step_.multiplier().from(trial_.n), trial_.y, trial_.m);
    copy_if(lanes, qp_.change().from(trial_.n), trial_.change, trial_.m);
    qp_.modified.set(lanes, qp_.is_shifted());
    qp_.inverse_trace.set(lanes, Hessian(matrices_).inverse_trace());
    qp_.inconsistent.clear(lanes);
    qp_.by_pivoting.raise(lanes);
    return lanes;
  }

  BlockPivoting<Lane>& state_;
  const Point<Lane>& at_;
  Regularization<Lane> control_;
  Step<Lane>& step_;
  Subproblem<Lane>& qp_;
  Matrices& matrices_;
  AugmentedLagrangianStep<Lane, Matrices> trial_;
};

}  // namespace gradproj::kernels
