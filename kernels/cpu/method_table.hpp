#pragma once

#include "kernels/cpu/lane_kernels.hpp"
#include "kernels/cpu/rounds.hpp"
#include "kernels/methods/list.hpp"

namespace gradproj::kernels {

template <class Lane, class List = Routines>
struct MethodTable;

template <class Lane, class... Method>
struct MethodTable<Lane, MethodList<Method...>> {
  static constexpr LaneRoutine kRoutines[] = {{sizeof(typename Method::template State<Lane>),
                                               &bind_states<Method, Lane>,
                                               &run_rounds<Method, Lane>}...};
};

}  // namespace gradproj::kernels
