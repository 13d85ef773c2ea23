// Stands in for the cuda back end, to test that `compare` notices a wrong answer. It solves on the
// reference path, and then spoils the objective of instance 7.
#include "backends/cpu_solver.hpp"
#include "backends/cuda_library.hpp"

namespace gradproj::backends {
namespace {

class SpoilingSolver final : public DeviceSolver, ChunkQueue {
 public:
  SpoilingSolver(const kernels::Problem& problem, int method)
      : problem_(problem), method_(method) {}

  int pool() const override { return 1; }
  double transfer_seconds() const override { return 0; }
  void solve(ChunkQueue& queue) override {
    queue_ = &queue;
    SolveClock clock;
    solve_on_lanes(problem_, {kernels::kScalarKernels}, method_, *this, clock, nullptr);
  }

 private:
  Chunk* take(bool wait) override { return queue_->take(wait); }
  void hand_back(Chunk* chunk) override { queue_->hand_back(chunk); }
  bool aborted() const override { return queue_->aborted(); }
  void complete(Chunk* chunk) override {
    const std::int64_t row = 7 - chunk->first;
    if (row >= 0 && row < chunk->size) {
      chunk->results[row * problem_.result.size +
                     static_cast<int>(kernels::ResultField::objective)] += 1e-3;
    }
    queue_->complete(chunk);
  }

  kernels::Problem problem_;
  int method_;
  ChunkQueue* queue_ = nullptr;
};

class SpoilingLibrary final : public CudaLibrary {
 public:
  std::vector<DeviceInfo> devices() const override { return {{"fake", 0, 1, 0}}; }
  std::string versions() const override { return "no CUDA"; }
  std::unique_ptr<DeviceSolver> open(int /*device*/, const kernels::Problem& problem, int method,
                                     int /*pool*/, std::int64_t /*instances*/,
                                     const jit::CudaKernels& /*sources*/) const override {
    return std::make_unique<SpoilingSolver>(problem, method);
  }
  std::vector<double> complement_projectors(std::span<const double> /*bases*/, int /*n*/,
                                            int /*columns*/) const override {
    throw std::logic_error("only solves are faked");
  }
};

}  // namespace
}  // namespace gradproj::backends

const gradproj::backends::CudaLibrary* gradproj_cuda_library() {
  static const gradproj::backends::SpoilingLibrary library;
  return &library;
}
