// A device that solves its loads on the reference path, for tests of all that lies around one. It
// takes only tables, and returns every row.
#pragma once

#include <utility>

#include "backends/cpu_solver.hpp"
#include "backends/devices/cuda_library.hpp"

namespace gradproj::testing {

class FakeDevice final : public backends::DeviceSolver, backends::ChunkQueue {
 public:
  // Called with each load once it has been solved. It may change it, wait or throw, and is to
  // complete it.
  using Hook = std::function<void(backends::Load&, backends::LoadQueue&)>;

  FakeDevice(backends::DeviceTask task, Hook hook)
      : task_(std::move(task)), hook_(std::move(hook)) {
    const int capacity = kParts * task_.chunk_size;
    for (Memory& memory : memories_) {
      memory.points.resize(capacity * problem().input_count);
      memory.results.resize(capacity * problem().result.size);
      loads_.push_back({capacity, memory.parts, memory.points.data(), memory.results.data()});
    }
  }

  std::span<backends::Load> loads() override { return loads_; }

  backends::DeviceTimes solve(backends::LoadQueue& queue) override {
    while (backends::Load* load = queue.take(/*wait=*/true)) {
      backends::Chunk chunk;
      chunk.size = load->size;
      chunk.inputs.assign(load->points, load->points + load->size * problem().input_count);
      chunk.results.resize(load->size * problem().result.size);
      waiting_ = &chunk;
      backends::SolveClock clock;
      solve_on_lanes(problem(), {kernels::kScalarKernels}, task_.method, *this, clock, nullptr);
      std::ranges::copy(chunk.results, load->results);
      hook_(*load, queue);
    }
    return {};
  }

 private:
  static constexpr int kParts = 3;

  struct Memory {
    std::array<kernels::Part, kParts> parts;
    std::vector<double> points;
    std::vector<double> results;
  };

  const kernels::Problem& problem() const { return *task_.problem; }
  backends::Chunk* take(bool /*wait*/) override { return std::exchange(waiting_, nullptr); }
  void complete(backends::Chunk* /*chunk*/) override {}
  bool aborted() const override { return false; }

  backends::DeviceTask task_;
  Hook hook_;
  std::array<Memory, 2> memories_{};
  std::vector<backends::Load> loads_;
  backends::Chunk* waiting_ = nullptr;
};

class FakeLibrary : public backends::CudaLibrary {
 public:
  virtual ~FakeLibrary() = default;
  std::vector<backends::DeviceInfo> devices() const override {
    return {{0, "fake", "", 0, 1, 0, 1}};
  }
  void check_kernels(int /*device*/) const override {}
  std::vector<std::string> missing_libraries() const override { return {}; }
  std::string versions() const override { return "no CUDA"; }
  std::vector<double> complement_projectors(int /*device*/, std::span<const double> /*bases*/,
                                            int /*n*/, int /*columns*/) const override {
    throw std::logic_error("only solves are faked");
  }
};

}  // namespace gradproj::testing
