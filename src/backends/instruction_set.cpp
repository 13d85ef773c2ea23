#include "backends/instruction_set.hpp"

#include <fmt/core.h>
#include <sched.h>

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <thread>
#include <vector>

#include "gradproj/error.hpp"

namespace gradproj::backends {

// The features tested are those that kernels/CMakeLists.txt compiles with.
std::vector<InstructionSet> supported_instruction_sets() {
  std::vector<InstructionSet> sets;
#if defined(__x86_64__)
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
                    __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2");
  const bool avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl") &&
                      __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512bw");
  if (avx2 && avx512) sets.push_back({"avx512", &kernels::kAvx512Kernels});
  if (avx2) sets.push_back({"avx2", &kernels::kAvx2Kernels});
#elif defined(__aarch64__)
  sets.push_back({"neon", &kernels::kNeonKernels});
#endif
  sets.push_back({"scalar", &kernels::kScalarKernels});
  return sets;
}

InstructionSet chosen_instruction_set() {
  const std::vector<InstructionSet> sets = supported_instruction_sets();
  const char* wanted = std::getenv("GRADPROJ_LANES");  // NOLINT(concurrency-mt-unsafe)
  if (wanted == nullptr || *wanted == '\0') return sets.front();
  std::string names;
  for (const InstructionSet& set : sets) {
    if (set.name == wanted) return set;
    names += (names.empty() ? "" : ", ") + set.name;
  }
  throw DeviceError(
      fmt::format("GRADPROJ_LANES is '{}', which this processor does not run\n  help: unset it, or "
                  "choose from {}",
                  wanted, names));
}

int available_cores() {
#ifdef __linux__
  // A batch system confines a job to some of the machine's cores.
  cpu_set_t cores;
  if (sched_getaffinity(0, sizeof cores, &cores) == 0) return CPU_COUNT(&cores);
#endif
  return std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
}

std::string processor_name() {
  std::ifstream info("/proc/cpuinfo");
  for (std::string line; std::getline(info, line);) {
    const std::size_t colon = line.find(": ");
    if (line.starts_with("model name") && colon != std::string::npos) return line.substr(colon + 2);
  }
  return "";
}

}  // namespace gradproj::backends
