#include <api.h>
#include <utils.h>

#include <vector>

#include "batch.hpp"

// One workspace serves the batch, and only what differs between instances is set up again. With
// `warm`, each solve starts from the last one's working set.
extern "C" double solve_batch(const MatrixBatch* batch, int warm) {
  const int count = batch->n + batch->m;
  std::vector<int> sense(count);
  for (int k = 0; k < count; ++k) {
    sense[k] = batch->lower[0][k] == batch->upper[0][k] ? DAQP_ACTIVE | DAQP_IMMUTABLE : 0;
  }
  DAQPProblem problem{};
  problem.n = problem.ms = batch->n;
  problem.m = count;
  problem.sense = sense.data();
  const auto point_at = [&](int i) {
    problem.H = batch->hessian[i];
    problem.f = batch->gradient[i];
    problem.A = batch->rows[i];
    problem.blower = batch->lower[i];
    problem.bupper = batch->upper[i];
  };
  const int changes = (batch->hessian.varies() ? DAQP_UPDATE_Rinv : 0) |
                      (batch->hessian.varies() || batch->rows.varies() ? DAQP_UPDATE_M : 0) |
                      DAQP_UPDATE_v | DAQP_UPDATE_d | (warm != 0 ? 0 : DAQP_UPDATE_sense);

  const Timer timer;
  DAQPWorkspace workspace{};
  point_at(0);
  setup_daqp(&problem, &workspace, nullptr);
  for (int i = 0; i < batch->count; ++i) {
    point_at(i);
    daqp_update_ldp(changes, &workspace, &problem);
    DAQPResult result{};
    result.x = batch->solution[i];
    daqp_solve(&result, &workspace);
  }
  const double seconds = timer.seconds();
  free_daqp_workspace(&workspace);
  free_daqp_ldp(&workspace);
  return seconds;
}
