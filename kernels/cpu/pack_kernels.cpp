// Compiled once for each instruction set, with GRADPROJ_KERNELS naming the table to define.
//
// Nothing here may run before the processor has been checked, and no function may be shared with
// other files: so there is no initialiser, and every function is a template on Pack, is inlined or
// is local. tests/portability/check_symbols.sh holds the objects to that.
#include "kernels/lanes/pack.hpp"
// The lane functions come before the stages that call them.
#include "kernels/cpu/method_table.hpp"

namespace gradproj::kernels {

namespace {

double apply_in_one_lane(Op op, double a, double b) {
  return hn::GetLane(apply(op, Pack(a), Pack(b)).low);
}

}  // namespace

constinit const LaneKernels GRADPROJ_KERNELS{Pack::kWidth, MethodTable<Pack>::kRoutines,
                                             kVectorLanes, &address_of_function,
                                             &apply_in_one_lane};

}  // namespace gradproj::kernels
