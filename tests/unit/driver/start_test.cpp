// An instance must not depend on what the last one left in its slot.
#include <cstring>
#include <filesystem>

#include "backends/lane_memory.hpp"
#include "kernels/cpu/lane_kernels.hpp"
#include "plan/job.hpp"
#include "plan/methods.hpp"
#include "support.hpp"

namespace gradproj::testing {
namespace {

std::vector<double> solve_in_slot_full_of(double dirt, const plan::Job& job) {
  const kernels::Problem problem = job.program.problem();
  backends::LaneMemory memory(problem, 1);
  std::fill_n(memory.data(), slot_rows(problem), dirt);
  const kernels::LaneRoutine& routine = kernels::kScalarKernels.routines[job.method];
  std::vector<std::byte> state(routine.state_bytes);
  routine.bind_states(problem, memory.data(), 1, state.data());
  const double no_inputs = 0;
  memory.load(0, &no_inputs);
  routine.run_rounds(state.data(), 1, 1'000'000, {});
  EXPECT_TRUE(memory.is(kernels::Phase::finished, 0));
  std::vector<double> result(problem.result.size);
  memory.unload(0, result.data());
  return result;
}

TEST(Start, ForgetsWhateverTheSlotHeld) {
  int solves = 0;
  for (const auto& file :
       std::filesystem::directory_iterator(GRADPROJ_SOURCE_DIR "/tests/himmelblau")) {
    const Model model = Model::read(file.path());
    for (const kernels::MethodInfo& method : plan::methods()) {
      plan::Job job;
      try {
        job = plan::make_job(detail::Access::source(model), {},
                             {.method = method.name, .max_iterations = 100, .duals = true},
                             {.classify = true});
      } catch (const InputError&) {
        continue;  // the method does not take this model
      }
      const std::vector<double> clean = solve_in_slot_full_of(0, job);
      // The scales are a cache, so the second must be a number that none of them is.
      for (const double dirt : {kernels::kNaN, 3.217}) {
        const std::vector<double> dirty = solve_in_slot_full_of(dirt, job);
        EXPECT_EQ(std::memcmp(clean.data(), dirty.data(), sizeof(double) * clean.size()), 0)
            << file.path() << ", " << method.name << ", " << dirt;
      }
      ++solves;
    }
  }
  EXPECT_GE(solves, 150);
}

}  // namespace
}  // namespace gradproj::testing
