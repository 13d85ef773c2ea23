#include <nlopt.h>

#include <algorithm>
#include <vector>

#include "batch.hpp"

// A function as CasADi generates it. `values` gives f and the rows, and `derivatives` gives those,
// the gradient and the row-major Jacobian. The equalities c = 0 come before the rows c <= 0.
using Generated = int (*)(const double** inputs, double** outputs, long long*, double*, int);

struct NonlinearBatch {
  int count;
  int n;
  int equalities;
  int inequalities;
  Generated values;
  Generated derivatives;
  Strided parameters;
  Strided lower;
  Strided upper;
  Strided point;  // the start, and then the solution
};

namespace {

// SLSQP asks for the objective and then for the rows at the same point, so one call serves all.
struct Evaluation {
  const NonlinearBatch& batch;
  const double* parameters = nullptr;
  std::vector<double> rows;
  std::vector<double> jacobian;
};

double objective(unsigned /*n*/, const double* x, double* gradient, void* data) {
  Evaluation& at = *static_cast<Evaluation*>(data);
  double value = 0;
  const double* inputs[] = {x, at.parameters};
  double* outputs[] = {&value, at.rows.data(), gradient, at.jacobian.data()};
  (gradient == nullptr ? at.batch.values : at.batch.derivatives)(inputs, outputs, nullptr, nullptr,
                                                                 0);
  return value;
}

template <bool kEqualities>
void rows(unsigned m, double* values, unsigned n, const double* /*x*/, double* jacobian,
          void* data) {
  const Evaluation& at = *static_cast<Evaluation*>(data);
  const std::size_t first = kEqualities ? 0 : at.batch.equalities;
  std::copy_n(at.rows.data() + first, m, values);
  if (jacobian != nullptr) std::copy_n(at.jacobian.data() + first * n, m * n, jacobian);
}

}  // namespace

extern "C" void peer_version(int* major, int* minor, int* patch) {
  nlopt_version(major, minor, patch);
}

extern "C" double solve_batch(const NonlinearBatch* batch, double step_tolerance,
                              double value_tolerance, double violation) {
  const std::size_t m = batch->equalities + batch->inequalities;
  Evaluation at{*batch, nullptr, std::vector<double>(m), std::vector<double>(m * batch->n)};
  const std::vector<double> feasibility(m, violation);
  nlopt_opt solver = nlopt_create(NLOPT_LD_SLSQP, batch->n);
  nlopt_set_min_objective(solver, objective, &at);
  nlopt_add_equality_mconstraint(solver, batch->equalities, rows<true>, &at, feasibility.data());
  nlopt_add_inequality_mconstraint(solver, batch->inequalities, rows<false>, &at,
                                   feasibility.data());
  nlopt_set_xtol_rel(solver, step_tolerance);
  nlopt_set_ftol_rel(solver, value_tolerance);
  nlopt_set_maxeval(solver, 500);

  const Timer timer;
  for (int i = 0; i < batch->count; ++i) {
    at.parameters = batch->parameters[i];
    nlopt_set_lower_bounds(solver, batch->lower[i]);
    nlopt_set_upper_bounds(solver, batch->upper[i]);
    double value = 0;
    nlopt_optimize(solver, batch->point[i], &value);
  }
  const double seconds = timer.seconds();
  nlopt_destroy(solver);
  return seconds;
}
