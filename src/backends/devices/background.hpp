// Threads that may outlast the call that started them, since no compile can be interrupted.
#pragma once

#include <functional>
#include <future>

#include "backends/solve_clock.hpp"

namespace gradproj::backends {

// The future is ready once the thread has ended. A process that exits in the usual way waits for
// that, because exiting would pull CUDA's own state from under it.
std::shared_future<void> run_in_background(std::function<void()> work);

// Whether all such threads end within this time.
bool background_ends_within(Seconds time);

}  // namespace gradproj::backends
