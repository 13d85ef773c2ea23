#include "backends/compiled_queue.hpp"

#include <algorithm>

#include "kernels/core/handover.hpp"

namespace gradproj::backends {

Chunk* CompiledQueue::take(bool wait) {
  PassedChunk passed = pass_.next(source_, wait);
  while (passed.chunk != nullptr && passed.handed_over.empty()) {
    source_.complete(passed.chunk);
    // A solver that does not wait has work of its own, on which the delivery of others may hang.
    if (!wait) return nullptr;
    passed = pass_.next(source_, wait);
  }
  if (passed.chunk == nullptr) return nullptr;

  Leftovers& leftovers = open_.emplace_back();
  const std::size_t count = passed.handed_over.size();
  leftovers.size = static_cast<int>(count);
  leftovers.results.resize(count * problem_.result.size);
  const auto append = [&](const std::vector<double>& rows, std::size_t index, std::size_t width) {
    leftovers.inputs.insert(leftovers.inputs.end(), rows.data() + index * width,
                            rows.data() + (index + 1) * width);
  };
  for (std::size_t k = 0; k < count; ++k) {
    append(passed.chunk->inputs, passed.handed_over[k], problem_.input_count);
    append(passed.handovers, k, handover_size(problem_));
  }
  leftovers.passed = std::move(passed);
  return &leftovers;
}

void CompiledQueue::complete(Chunk* chunk) {
  const PassedChunk& passed = static_cast<Leftovers*>(chunk)->passed;
  const kernels::ResultLayout& at = problem_.result;
  for (std::size_t k = 0; k < passed.handed_over.size(); ++k) {
    const double* from = chunk->results.data() + k * at.size;
    double* to = passed.chunk->results.data() + std::ptrdiff_t{passed.handed_over[k]} * at.size;
    // A point that was only to be inspected keeps the result that it has.
    const bool solved =
        passed.handovers[k * handover_size(problem_)] == code(kernels::Course::solved);
    const int first = solved ? at.sensitivities : 0;
    std::copy(from + first, from + (solved ? at.compiled : at.size), to + first);
  }
  Chunk* whole = passed.chunk;
  open_.remove_if([&](const Leftovers& each) { return &each == chunk; });
  source_.complete(whole);
}

}  // namespace gradproj::backends
