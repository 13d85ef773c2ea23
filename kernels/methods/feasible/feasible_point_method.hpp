#pragma once

#include "kernels/driver/begin_line_search.hpp"
#include "kernels/driver/conclude.hpp"
#include "kernels/driver/line_search.hpp"
#include "kernels/driver/method_info.hpp"
#include "kernels/methods/feasible/phase_one.hpp"
#include "kernels/methods/feasible/verdict.hpp"

namespace gradproj::kernels {

// The round of a method whose iterates stay feasible. The stage `Move` leaves each feasible point,
// and names the method's state. `Amend` may send an accepted trial point back before it is
// measured. Newton's step is found only in phase one, and to judge a claim.
template <class Move, class... Amend>
struct FeasiblePointMethod {
  template <class Lane>
  using State = typename Move::template State<Lane>;
  using Search = Stages<LineSearch, SearchByValue>;
  using Advance =
      Stages<SearchBySlope, Amend..., MeasurePoint, PhaseOne, Move, CheckClaim, ChooseHessian,
             GramSchmidt, ActiveSetSolve, JudgeClaim, BeginLineSearch, Conclude<>>;
};

}  // namespace gradproj::kernels
