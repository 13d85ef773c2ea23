#pragma once

#include <string>
#include <vector>

#include "kernels/cpu/lane_kernels.hpp"

namespace gradproj::backends {

struct InstructionSet {
  std::string name;
  const kernels::LaneKernels* kernels;
};

// Widest first.
std::vector<InstructionSet> supported_instruction_sets();

// The widest lanes that this processor runs, or those named by the environment's GRADPROJ_LANES.
InstructionSet chosen_instruction_set();

// The cores that this process may use.
int available_cores();

// As the processor gives it, or empty.
std::string processor_name();

}  // namespace gradproj::backends
