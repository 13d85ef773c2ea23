#include <interfaces/highs_c_api.h>

#include <vector>

#include "batch.hpp"

extern "C" void peer_version(int* major, int* minor, int* patch) {
  *major = Highs_versionMajor();
  *minor = Highs_versionMinor();
  *patch = Highs_versionPatch();
}

// One solver serves the batch. Where the matrix is shared it keeps its model and its last basis.
extern "C" double solve_batch(const MatrixBatch* batch, int primal) {
  const int n = batch->n;
  const int m = batch->m;
  void* highs = Highs_create();
  Highs_setBoolOptionValue(highs, "output_flag", 0);
  Highs_setStringOptionValue(highs, "presolve", "off");
  Highs_setIntOptionValue(highs, "threads", 1);
  Highs_setIntOptionValue(highs, "simplex_strategy", primal != 0 ? 4 : 1);
  std::vector<HighsInt> starts;
  std::vector<HighsInt> columns;
  for (int k = 0; k < m * n; ++k) {
    if (k % n == 0) starts.push_back(k);
    columns.push_back(k % n);
  }

  const Timer timer;
  for (int i = 0; i < batch->count; ++i) {
    const double* lower = batch->lower[i];
    const double* upper = batch->upper[i];
    if (i == 0 || batch->rows.varies()) {
      Highs_passLp(highs, n, m, m * n, kHighsMatrixFormatRowwise, kHighsObjSenseMinimize, 0,
                   batch->gradient[i], lower, upper, lower + n, upper + n, starts.data(),
                   columns.data(), batch->rows[i]);
    } else {
      if (batch->gradient.varies())
        Highs_changeColsCostByRange(highs, 0, n - 1, batch->gradient[i]);
      if (batch->lower.varies() || batch->upper.varies())
        Highs_changeRowsBoundsByRange(highs, 0, m - 1, lower + n, upper + n);
    }
    Highs_run(highs);
    Highs_getSolution(highs, batch->solution[i], nullptr, nullptr, nullptr);
  }
  const double seconds = timer.seconds();
  Highs_destroy(highs);
  return seconds;
}
