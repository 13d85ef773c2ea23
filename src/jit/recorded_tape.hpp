// The parts of a tape that run at every trial point, recorded so that emitted code can take the
// interpreter's place. Rows are those of a slot, and the tape's registers have negative numbers.
#pragma once

#include <array>

#include "jit/graph/listing.hpp"
#include "kernels/model/compiled_model.hpp"

namespace gradproj::jit {

// The values, and then the derivatives, which need the registers that the values leave.
std::array<Listing, 2> record_tape_in_two(const kernels::CompiledModel& model, Fold fold);

Listing record_tape(const kernels::CompiledModel& model, Fold fold);

}  // namespace gradproj::jit
