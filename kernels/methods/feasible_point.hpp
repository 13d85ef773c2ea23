#pragma once

#include "kernels/methods/method_info.hpp"
#include "kernels/round.hpp"
#include "kernels/stages/active_set_walk.hpp"
#include "kernels/stages/conclude.hpp"
#include "kernels/stages/feasible_start.hpp"
#include "kernels/stages/plan_step.hpp"

namespace gradproj::kernels {

// The round of a method whose iterates stay feasible. `Step` moves from each feasible point, and
// `Amend` may send an accepted trial point back before it is checked. The Newton step is projected
// only while the start is still being sought, and to judge a claim.
template <class Step, class... Amend>
using FeasiblePointStages = Stages<SlopeSearch, Amend..., Check, FeasibleStart, Step, CheckClaim,
                                   Metric, GramSchmidt, Project, JudgeClaim, PlanStep, Conclude<5>>;

}  // namespace gradproj::kernels
