#pragma once

#include <cmath>

#include "backends/emitted_code.hpp"
#include "backends/instruction_set.hpp"
#include "support.hpp"

namespace gradproj::testing {

// Runs a test for each instruction set that has an emitter, and skips those that this processor
// lacks. `make avx512` runs AVX-512 in an emulator.
class OnEachEmitter : public ::testing::TestWithParam<const char*> {
 protected:
  void SetUp() override {
    for (const backends::InstructionSet& set : backends::supported_instruction_sets()) {
      if (set.name == GetParam()) lanes_ = set.kernels;
    }
    if (lanes_ == nullptr) GTEST_SKIP() << "this processor has no " << GetParam();
  }
  const kernels::LaneKernels& lanes() const { return *lanes_; }

 private:
  const kernels::LaneKernels* lanes_ = nullptr;
};

inline const auto kAllEmitters = ::testing::Values("avx2", "avx512");
inline std::string emitter_name(const ::testing::TestParamInfo<const char*>& info) {
  return info.param;
}

// To the bit, but for the sign of a zero and the payload of a NaN.
inline bool is_same_number(double a, double b) {
  return a == b || (std::isnan(a) && std::isnan(b));
}

}  // namespace gradproj::testing
