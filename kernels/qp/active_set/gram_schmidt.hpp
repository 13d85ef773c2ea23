// Builds the basis for the working set, and chooses the shift.
//
// The normals are eliminated first, with B = I. Only the face that is left is then made
// B-orthonormal. So the Hessian need be convex only there, as it is at a strict minimum, and
// Newton's rate survives; along the normals it may curve any way.
#pragma once

#include "kernels/hessian/choice.hpp"
#include "kernels/qp/active_set/elimination.hpp"
#include "kernels/qp/active_set/reduced_hessian.hpp"
#include "kernels/qp/active_set/uses_of_basis.hpp"
#include "kernels/qp/shift.hpp"

namespace gradproj::kernels {

template <class Lane>
class BasisBuilder {
 public:
  GRADPROJ_INLINE BasisBuilder(const Point<Lane>& at, const Bfgs<Lane>& bfgs,
                               Regularization<Lane> control, Subproblem<Lane>& qp,
                               NullSpaceBasis<Lane>& basis)
      : at_(at), bfgs_(bfgs), control_(control), qp_(qp), basis_(basis), n_(at.n()) {}

  GRADPROJ_INLINE void build(Mask<Lane> lanes, Mask<Lane> relaxed) {
    qp_.by_pivoting.clear(lanes);
    qp_.inconsistent.clear(lanes);
    qp_.shift.set(lanes, damping());
    const bool diagonal = eliminate_working_set(at_, qp_, basis_, lanes).diagonal;
    Mask<Lane> has_face = no_lanes<Lane>();
    for (int i = 0; i < n_; ++i) has_face = has_face || basis_.is_free(i);
    has_face = has_face && lanes;

    Lane inverse_trace = 0;
    if (any(has_face)) {
      orthonormalize_face(has_face, has_face && relaxed, diagonal);
      const Mask<Lane> exact =
          has_face && !at_.model.restoring() && !bfgs_.in_use() && !qp_.inconsistent();
      if (any(exact) && has_segment(at_.problem, Segment::product)) refine_face(exact);
      if (!has_no_curvature()) orthogonalize_owned_rows(has_face);
      for (int i = 0; i < n_; ++i) {
        if (any(has_face && basis_.is_free(i)))
          inverse_trace += keep(basis_.is_free(i), at_.scaling.square_of(basis_.row(i)));
      }
    }
    qp_.inverse_trace.set(lanes, inverse_trace);
    qp_.modified.set(lanes, qp_.is_shifted());
    qp_.flat_curvature.set(lanes, curvature_for_slope(at_.scaling.gradient_size()));
  }

 private:
  GRADPROJ_INLINE Lane damping() const { return keep(!qp_.confirming(), control_.damping); }
  GRADPROJ_INLINE bool has_no_curvature() const {
    return at_.problem.hessian_size == 0 && !any(bfgs_.in_use());
  }

  GRADPROJ_INLINE Lane curvature_for_slope(Lane slope) const {
    // The violation has a slope of about 1, and this lets its step go as far as the rows need.
    constexpr double kRestoringSlope = 1e-6;
    return curvature_for_radius(at_, control_,
                                select(at_.model.restoring(), Lane(kRestoringSlope), slope));
  }

  // The infinity norm of the reduced gradient Z'g.
  GRADPROJ_INLINE Lane reduced_slope() const {
    Lane largest = 0;
    for (int i = 0; i < n_; ++i)
      largest =
          max(largest, keep(basis_.is_free(i), abs(dot(basis_.row(i), at_.model.gradient(), n_))));
    return largest;
  }

  // With the least shift, to a factor of about 2, that makes B convex on the face (Nocedal and
  // Wright, algorithm 3.3).
  GRADPROJ_INLINE void orthonormalize_face(Mask<Lane> lanes, Mask<Lane> relaxed,
                                           bool diagonal_basis) {
    // A shift that has had to be doubled this often is still far off, and then grows faster.
    constexpr int kDoublings = 4;
    constexpr double kFastGrowth = 8;
    constexpr int kMostShifts = 60;
    ReducedHessian<Lane> reduced(at_, basis_, lanes, diagonal_basis);
    reduced.form(has_no_curvature(), [&](ConstVec<Lane> t, Vec<Lane> product) {
      multiply_by_hessian(at_.model, bfgs_, lanes, t, product);
    });
    if (at_.problem.partial_objective && any(relaxed))
      reduced.convexify_unused_variables(relaxed, qp_);

    // Rows that mix the variables also mix the rounding errors of their curvatures.
    Mask<Lane> mixed = no_lanes<Lane>();
    for (int i = 0; i < n_; ++i) mixed = mixed || basis_.holds_row(i);
    const Lane noise = keep(mixed, kEpsilon * at_.scaling.curvature()) + kTiny;

    Lane shift = qp_.shift();
    FailedPivot<Lane> failure = reduced.factor(shift, noise);
    if (any(failure.failed)) {
      const Lane least = curvature_for_slope(reduced_slope());
      for (int tries = 0; tries < kMostShifts && any(failure.failed); ++tries) {
        const Lane curvature = reduced.failed_curvature(failure);
        const Mask<Lane> wanted = failure.failed && qp_.confirming();
        if (any(wanted)) reduced.store_failed_direction(wanted, qp_.negative_curvature());
        const Lane needed = shift - keep(curvature < 0.0, curvature);
        set_if(failure.failed, shift,
               max((tries < kDoublings ? 2.0 : kFastGrowth) * needed, least));
        failure = reduced.factor(shift, noise);
      }
      qp_.inconsistent.raise(failure.failed);
    }
    qp_.shift.set(lanes, shift);
    reduced.orthonormalize_free_rows(lanes && !failure.failed);
  }

  // Nearly parallel columns of a fit, such as 1 and the Unix time, leave a curvature that is lost
  // in the rounding of the Hessian's entries. The model's own products still have it. So such a
  // face is orthonormalised once more with those, and without the shift that the rounding asked
  // for. That is the shifted Cholesky QR of Fukaya and others (2020).
  GRADPROJ_INLINE void refine_face(Mask<Lane> lanes) {
    // Past this the columns are parallel to within their own rounding.
    constexpr double kSingular = 1e27;
    static_assert(kSingular > kIllConditioned);
    const Lane condition = face_condition(at_.model, basis_);
    const Mask<Lane> slight_shift =
        qp_.is_shifted() && kIllConditioned * qp_.shift() < at_.scaling.curvature();
    lanes = lanes && (condition > kIllConditioned || slight_shift);
    if (!any(lanes)) return;
    const Lane shift = damping();
    ReducedHessian<Lane> reduced(at_, basis_, lanes, /*diagonal_basis=*/false);
    reduced.form(has_no_curvature(), [&](ConstVec<Lane> t, Vec<Lane> product) {
      const ConstVec<Lane> exact = at_.model.ask_hessian_product(t);
      for (int j = 0; j < n_; ++j)
        product[j] = mul_add(shift * square(at_.scaling.inverse_scale()[j]), t[j], exact[j]);
    });
    const Mask<Lane> convex = lanes && !reduced.factor(0, condition / kSingular).failed;
    reduced.orthonormalize_free_rows(convex);
    qp_.shift.set(convex, shift);
  }

  // Against the free ones. The shift plays no part, since they are already orthogonal for B = I.
  GRADPROJ_INLINE void orthogonalize_owned_rows(Mask<Lane> lanes) {
    Scratch<Lane> scratch(at_.workspace);
    const Vec<Lane> product = scratch.vector();
    for (int o = 0; o < n_; ++o) {
      const Mask<Lane> owned = lanes && !basis_.is_free(o);
      if (!any(owned)) continue;
      multiply_by_hessian(at_.model, bfgs_, lanes, basis_.row(o), product);
      for (int i = 0; i < n_; ++i) {
        const Mask<Lane> pair = owned && basis_.is_free(i);
        if (any(pair))
          basis_.subtract_from_row(o, keep(pair, dot(basis_.row(i), product, n_)), i, n_);
      }
    }
  }

  const Point<Lane>& at_;
  const Bfgs<Lane>& bfgs_;
  Regularization<Lane> control_;
  Subproblem<Lane>& qp_;
  NullSpaceBasis<Lane>& basis_;
  int n_;
};

// In the lanes `relaxed`, see ReducedHessian::convexify_unused_variables().
template <class Lane>
GRADPROJ_STAGE void build_basis(const Point<Lane>& at, const Bfgs<Lane>& bfgs,
                                Regularization<Lane> control, Subproblem<Lane>& qp,
                                NullSpaceBasis<Lane>& basis, Mask<Lane> lanes, Mask<Lane> relaxed) {
  BasisBuilder<Lane>(at, bfgs, control, qp, basis).build(lanes, relaxed);
}

}  // namespace gradproj::kernels
