// Every back end compiles the methods of this list. The first is the default.
#pragma once

#include "kernels/methods/headers.hpp"  // all of this folder's; CMake writes it

namespace gradproj::kernels {

template <class... Method>
struct MethodList {
  static constexpr int kSize = sizeof...(Method);
  template <class Last>
  using With = MethodList<Method..., Last>;
};

using Methods =
    MethodList<Sqp, Rosen, Goldfarb, MurtaghSargent, Spiridonov, SteepestLp, Xue, PointProjection>;

// All that a back end can run over a pool.
using Routines = Methods::With<RowSpace>;

}  // namespace gradproj::kernels
