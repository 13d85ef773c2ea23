// Gradient projection in the metric of the Lagrangian's Hessian (Himmelblau 1972, section 6.3.3),
// known today as sequential quadratic programming (Nocedal and Wright, chapter 18).
#pragma once

#include "kernels/compiled/stages.hpp"
#include "kernels/driver/begin_line_search.hpp"
#include "kernels/driver/conclude.hpp"
#include "kernels/driver/line_search.hpp"
#include "kernels/driver/method_info.hpp"
#include "kernels/methods/sqp/barrier_stages.hpp"
#include "kernels/methods/sqp/review.hpp"
#include "kernels/qp/crash/douglas_rachford.hpp"
#include "kernels/qp/crash/gauss_seidel.hpp"

namespace gradproj::kernels {

struct Sqp {
  static constexpr MethodInfo kInfo{
      .name = "variable-metric",
      .summary = "Newton steps projected on the linearised constraints (SQP)",
      .takes = Takes::any_model,
      .max_iterations = 5000,
      .second_order = true,
      .line_search = LineSearchKind::backtracking,
      .options = {{.name = "compiled",
                   .summary = "whether the solver is compiled for the model",
                   .value = 1,
                   .choices = "off|on"}},
  };
  static constexpr int kCompiled = 0;

  template <class Lane>
  using State = SqpState<Lane>;
  using Search = Stages<LineSearch>;
  using Advance =
      Stages<CompiledRounds, BarrierStep, Crossover, MeasurePoint, TakeOver, Review,
             CrashWorkingSet<DouglasRachford>, CrashWorkingSet<GaussSeidel>, BlockPivot,
             WaitForBasis, ChooseHessian, GramSchmidt, ActiveSetSolve, BeginLineSearch, Conclude<>>;
};

}  // namespace gradproj::kernels
