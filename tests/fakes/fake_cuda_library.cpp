// Stands in for the cuda back end, to test `compare`. Its first set-up takes FAKE_COMPILE_MS to
// compile, and it spoils the objective of the instance FAKE_WRONG_INSTANCE.
#include <thread>

#include "fake_device.hpp"

namespace gradproj::testing {
namespace {

int setting(const char* name, int otherwise) {
  const char* text = std::getenv(name);  // NOLINT(concurrency-mt-unsafe)
  return text == nullptr ? otherwise : std::stoi(text);
}

void spoil(backends::Load& load, int width) {
  for (const kernels::Part& part : load.parts.first(load.part_count)) {
    const std::int64_t row = setting("FAKE_WRONG_INSTANCE", -1) - part.first;
    if (row < 0 || row >= part.size) continue;
    load.results[(part.first_row + row) * width +
                 static_cast<int>(kernels::ResultField::objective)] += 1e-3;
  }
}

class SpoilingLibrary final : public FakeLibrary {
 public:
  std::unique_ptr<backends::DeviceSolver> open(
      int /*device*/, const backends::DeviceTask& task,
      const backends::SetUpWatcher& watcher) const override {
    watcher.begin(backends::SetUpStep::loading_kernels);
    static std::once_flag compiled;
    std::call_once(compiled, [] {
      std::this_thread::sleep_for(std::chrono::milliseconds(setting("FAKE_COMPILE_MS", 0)));
    });
    return std::make_unique<FakeDevice>(
        task,
        [width = task.problem->result.size](backends::Load& load, backends::LoadQueue& queue) {
          spoil(load, width);
          queue.complete(&load);
        });
  }
};

}  // namespace
}  // namespace gradproj::testing

const gradproj::backends::CudaLibrary* gradproj_cuda_library() {
  static const gradproj::testing::SpoilingLibrary library;
  return &library;
}
