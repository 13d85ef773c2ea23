#pragma once

#include <functional>

namespace gradproj::ampl {

// Runs `task` to its end on a stack that holds kMaxNesting levels of the parser or the evaluator,
// also with sanitizers, and rethrows what it throws. The caller's own stack may be of any size.
void run_on_large_stack(const std::function<void()>& task);

}  // namespace gradproj::ampl
