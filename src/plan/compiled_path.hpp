// Decides whether a model takes the compiled path (kernels/compiled). Only the model and the
// options have a say, so that a result does not depend on the batch.
#pragma once

#include "gradproj/options.hpp"
#include "kernels/driver/method_info.hpp"
#include "model/structure.hpp"

namespace gradproj::plan {

// What the method and its options allow.
struct Compiling {
  bool path = false;
  bool tape = false;
};

Compiling compiling_allowed(const kernels::MethodInfo& method, const Options& options);

// Sets Problem::path and what goes with it. The problem needs only its sizes and kind so far.
void plan_compiled_path(kernels::Problem& problem, const model::Formulation& formulation,
                        const model::Structure& structure);

// Turns it off again if the tape, which is known by now, is too long to gain from it.
void drop_long_path(kernels::Problem& problem);

}  // namespace gradproj::plan
