// The basis on its own, for gradproj::orthonormalize() and projection_matrices(). The rows of the
// model are the normals, and it has no objective. The extra results are the rank, then Q or P.
#pragma once

#include "kernels/driver/conclude.hpp"
#include "kernels/driver/line_search.hpp"
#include "kernels/driver/measure.hpp"
#include "kernels/qp/active_set/elimination.hpp"

namespace gradproj::kernels {

template <class Lane>
struct RowSpaceState : SolverState<Lane> {
  Array<Lane> residuals;  // the part of each unit normal that lies outside the span so far

  GRADPROJ_INLINE explicit RowSpaceState(RowAllocator<Lane>& rows)
      : SolverState<Lane>(rows), residuals(rows, rows.m * rows.n) {}
};

struct RowSpace {
  // Problem::option[kWantsProjection] chooses P, n by n, over Q, n by min(m, n).
  enum Option : int { kWantsProjection };

  // Gram-Schmidt with pivoting keeps a residual of each row, from which the next one is chosen: the
  // first that is not much shorter than the longest. That row is then orthogonalised again from
  // scratch, against the basis, so Q is orthonormal to rounding whatever the condition of the rows.
  struct Orthonormalize : Stage<RowSpaceState, Phase::measured> {
    template <class Lane>
    GRADPROJ_STAGE static void run(RowSpaceState<Lane>& s, Mask<Lane> active) {
      const int n = s.n();
      const int width = s.m() < n ? s.m() : n;
      const bool wants_q = s.problem.option[kWantsProjection] == 0;
      grant_optimal(s, active);
      record_attempt(s, active);
      const Vec<Lane> out = s.result.extra();
      fill_if(active, out, 0, 1 + n * (wants_q ? width : n));

      eliminate_working_set(s, s.qp, s.basis, active);
      const Matrix<Lane> residual{s.residuals(), n};
      const ConstVec<Lane> norm = s.scaling.norm().from(n);
      fill(residual.entries, 0, s.m() * n);
      for (int i = 0; i < s.m(); ++i)
        for_each_in_row(s.model, i,
                        [&](int j, Lane a) { residual[i][j] = keep(norm[i] > 0.0, a / norm[i]); });

      BasisUpdate<Lane> update(s.basis, s);
      Scratch<Lane> scratch(s.workspace);
      const Vec<Lane> q = scratch.vector();
      Mask<Lane> running = active;
      for (int column = 0; column < width; ++column) {
        const Lane row = choose_row(s, residual.read_only(), running);
        running = running && row >= 0.0;
        if (!any(running)) break;
        for_each_distinct(row, running, [&](int i, Mask<Lane> same) {
          update.express(same, n + i);
          for (int j = 0; j < n; ++j) set_if(same, update.v[j], update.v[j] / norm[i]);
          fill_if(same, residual[i], 0, n);
        });
        const FreePart<Lane> part = update.project(running);
        running = running && part.square > 0.0;
        for (int j = 0; j < n; ++j) q[j] = keep(running, update.z[j] / sqrt(part.square));
        for (int j = 0; wants_q && j < n; ++j)
          set_if(running, out[1 + j * width + column], q[j] + 0.0);
        for (int i = 0; i < s.m(); ++i)
          subtract_multiple(residual[i], dot(residual[i], q, n), q, n);
        update.add(running, row + Lane(n), part);
        set_if(running, out[0], Lane(column + 1));
      }

      // The free rows complete Q to an orthogonal matrix, so I - Q Q' is the sum of t t' over them.
      for (int i = 0; !wants_q && i < n; ++i)
        add_outer_product(active && s.basis.is_free(i), Matrix<Lane>{out.from(1), n}, Lane(1),
                          s.basis.row(i));
      s.instance.move_to(active, Phase::finished);
    }

   private:
    // -1 if what is left of every row is rounding error.
    template <class Lane>
    GRADPROJ_INLINE static Lane choose_row(const Point<Lane>& at, ConstMatrix<Lane> residual,
                                           Mask<Lane> lanes) {
      constexpr double kRounding = 8 * kEpsilon;
      // This share of the longest's square mostly keeps the rows in their order.
      constexpr double kLongEnough = 0.1;
      Scratch<Lane> scratch(at.workspace);
      const Vec<Lane> length = scratch.array(at.m());
      Lane longest = 0;
      for (int i = 0; i < at.m(); ++i) {
        length[i] = dot(residual[i], residual[i], at.n());
        longest = max(longest, length[i]);
      }
      Lane row = -1;
      for (int i = at.m() - 1; i >= 0; --i)
        set_if(length[i] >= kLongEnough * longest, row, Lane(i));
      return select(lanes && longest > square(kRounding), row, Lane(-1));
    }
  };

  template <class Lane>
  using State = RowSpaceState<Lane>;
  using Search = Stages<LineSearch>;
  using Advance = Stages<MeasurePoint, Orthonormalize, Conclude<1>>;
};

}  // namespace gradproj::kernels
