// Every back end compiles the methods of this list. The first is the default.
#pragma once

#include "kernels/methods/goldfarb.hpp"
#include "kernels/methods/murtagh_sargent.hpp"
#include "kernels/methods/point_projection.hpp"
#include "kernels/methods/rosen.hpp"
#include "kernels/methods/spiridonov.hpp"
#include "kernels/methods/steepest_lp.hpp"
#include "kernels/methods/variable_metric.hpp"
#include "kernels/methods/xue.hpp"
#include "kernels/stages/row_space.hpp"

namespace gradproj::kernels {

template <class... Method>
struct MethodList {
  static constexpr int kSize = sizeof...(Method);
  template <class Last>
  using With = MethodList<Method..., Last>;
};

using Methods = MethodList<VariableMetric, Rosen, Goldfarb, MurtaghSargent, Spiridonov, SteepestLp,
                           Xue, PointProjection>;

// All that a back end can run over a pool.
using Routines = Methods::With<RowSpace>;

}  // namespace gradproj::kernels
