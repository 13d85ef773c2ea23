#pragma once

#include "kernels/cpu/lane_kernels.hpp"
#include "kernels/methods/list.hpp"

namespace gradproj::kernels {

template <class Lane, class List = Routines>
struct MethodTable;

template <class Lane, class... Method>
struct MethodTable<Lane, MethodList<Method...>> {
  static constexpr LaneKernels::Run kRun[] = {&run_rounds<Method, Lane>...};
  static constexpr LaneKernels kKernels{kLaneWidth<Lane>, kRun};
};

}  // namespace gradproj::kernels
