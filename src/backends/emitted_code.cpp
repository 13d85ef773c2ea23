#include "backends/emitted_code.hpp"

#include "jit/recorded_tape.hpp"

namespace gradproj::backends {

EmittedCode::EmittedCode(const kernels::Problem& problem, const kernels::LaneKernels& lanes)
    : width(lanes.vector_width) {
  // Straight-line code that no cache holds is no faster than the interpreter.
  constexpr int kLongestTape = 200'000;
  const jit::VectorTarget target{width, lanes.vector_function};
  if (!jit::MachineCode::has_emitter(target)) return;
  if (problem.path != kernels::CompiledPath::off) {
    recording = jit::record_path(problem, lanes.apply);
    std::array<jit::Copies, jit::kRoundCount + 1> copies;
    for (int round = 0; round < jit::kRoundCount; ++round) {
      for (const int row : recording.carried[round])
        copies[round].emplace_back(row * width, row * width);
    }
    for (int k = 0; k < problem.result.size; ++k)
      copies.back().emplace_back((recording.result + k) * width, k);
    path = jit::MachineCode::emit(recording.rounds, target, width, copies);
  } else if (problem.may_emit_tape && trial_tape_size(problem) <= kLongestTape) {
    tape =
        jit::MachineCode::emit(jit::record_tape_in_two(problem, lanes.apply), target, lanes.width);
  }
}

}  // namespace gradproj::backends
