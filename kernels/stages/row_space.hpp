// The basis stage on its own, for gradproj::orthonormalize() and projection_matrices(). The rows of
// the model are the normals. Its own results are the rank, then Q or P.
#pragma once

#include "kernels/round.hpp"
#include "kernels/stages/conclude.hpp"

namespace gradproj::kernels {

struct RowSpace {
  // Problem::option[kWantsProjection] chooses P, n by n, over Q, n by min(m, n).
  enum Option : int { kWantsProjection };
  static constexpr int own_rows(int n, int m) { return m * n; }

  // Gram-Schmidt with pivoting keeps a residual of each row, from which the next one is chosen: the
  // first that is not much shorter than the longest. That row is then orthogonalised again from
  // scratch, against the basis, so Q is orthonormal to rounding whatever the condition of the rows.
  struct Orthonormalize {
    static constexpr Phase kPhase = Phase::arrived;

    template <class Lane>
    GRADPROJ_STAGE static void run(const Slot<Lane>& slot, Mask<Lane> active) {
      const Basis<Lane> basis(slot);
      const int n = basis.n;
      const int width = slot.m() < n ? slot.m() : n;
      const Matrix<Lane> residual = slot.matrix(V::own);
      const Vec<Lane> q = slot.work(4);
      const bool wants_q = slot.problem.option[kWantsProjection] == 0;
      slot.stop(active, Status::optimal);
      record_result(slot, active);
      const Vec<Lane> out = slot[V::result].from(static_cast<int>(ResultField::count) + n);
      fill_if(active, out, 0, 1 + n * (wants_q ? width : n));

      eliminate_working_set(slot, active);
      fill(residual.entries, 0, slot.m() * n);
      for (int i = 0; i < slot.m(); ++i) {
        const Lane norm = slot[V::norm][n + i];
        for_each_in_row(slot, i,
                        [&](int j, Lane a) { residual[i][j] = keep(norm > 0.0, a / norm); });
      }

      Mask<Lane> running = active;
      for (int column = 0; column < width; ++column) {
        const Lane row = choose_row(slot, running);
        running = running && row >= 0.0;
        if (!any(running)) break;
        for_each_distinct(row, running, [&](int i, Mask<Lane> same) {
          express_normal(slot, basis, same, n + i);
          for (int j = 0; j < n; ++j) set_if(same, basis.v[j], basis.v[j] / slot[V::norm][n + i]);
          fill_if(same, residual[i], 0, n);
        });
        const FreePart<Lane> part = project_on_face(basis, running);
        running = running && part.square > 0.0;
        for (int j = 0; j < n; ++j) q[j] = keep(running, basis.z[j] / sqrt(part.square));
        for (int j = 0; wants_q && j < n; ++j)
          set_if(running, out[1 + j * width + column], q[j] + 0.0);
        for (int i = 0; i < slot.m(); ++i)
          subtract_multiple(residual[i], dot(residual[i], q, n), q, n);
        copy_pivot_row(basis, running, part.pivot);
        exchange(basis, running, no_lanes<Lane>(), part.pivot, row + Lane(n), part, Lane(1));
        set_if(running, out[0], Lane(column + 1));
      }

      // The free rows complete Q to an orthogonal matrix, so I - Q Q' is the sum of t t' over them.
      for (int i = 0; !wants_q && i < n; ++i) {
        add_outer_product(active && basis.is_free(i), Matrix<Lane>{out.from(1), n}, Lane(1),
                          basis.t[i]);
      }
      slot.move_to(active, Phase::finished);
    }

   private:
    // -1 if what is left of every row is rounding error.
    template <class Lane>
    GRADPROJ_INLINE static Lane choose_row(const Slot<Lane>& slot, Mask<Lane> lanes) {
      constexpr double kRounding = 8 * kEpsilon;
      const Vec<Lane> length = slot[V::penalty];
      Lane longest = 0;
      for (int i = 0; i < slot.m(); ++i) {
        length[i] = dot(slot.matrix(V::own)[i], slot.matrix(V::own)[i], slot.n());
        longest = max(longest, length[i]);
      }
      Lane row = -1;
      for (int i = slot.m() - 1; i >= 0; --i) set_if(length[i] >= 0.1 * longest, row, Lane(i));
      return select(lanes && longest > square(kRounding), row, Lane(-1));
    }
  };

  using Search = Stages<LineSearch>;
  using Advance = Stages<Check, Orthonormalize, Conclude<1>>;
};

}  // namespace gradproj::kernels
