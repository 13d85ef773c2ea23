// The machine code for one problem, which all the threads of a run share.
#pragma once

#include <memory>

#include "jit/emit/machine_code.hpp"
#include "jit/recorded_path.hpp"
#include "kernels/cpu/lane_kernels.hpp"

namespace gradproj::backends {

// A part is null if the problem has no use for it, or no code can be emitted for these lanes.
struct EmittedCode {
  EmittedCode(const kernels::Problem& problem, const kernels::LaneKernels& lanes);

  int width;  // of a vector
  jit::RecordedPath recording;
  // The recording's rounds. Its copiers carry an instance to each, and the last fetches its result.
  std::unique_ptr<jit::MachineCode> path;
  std::unique_ptr<jit::MachineCode> tape;  // the values and the derivatives, for the rows of a pack
};

// Memory that is aligned for any vector.
class VectorMemory {
 public:
  explicit VectorMemory(std::size_t doubles) : lines_(doubles / kLineDoubles + 1) {}
  double* data() { return lines_.front().values; }

 private:
  static constexpr std::size_t kLineDoubles = 8;
  struct alignas(sizeof(double) * kLineDoubles) Line {
    double values[kLineDoubles];
  };
  std::vector<Line> lines_;
};

}  // namespace gradproj::backends
