#pragma once

#include <functional>

#include "gradproj/options.hpp"

namespace gradproj::python {

// Calls `work` without the GIL. Ctrl-C stops it at its next report of progress and raises
// KeyboardInterrupt. Its notices become Python warnings.
void run_interruptibly(Options options, const std::function<void(const Options&)>& work);

}  // namespace gradproj::python
