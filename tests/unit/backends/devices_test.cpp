// Whole runs, with devices that are slow, stuck or failing at a moment that the test chooses.
#include <gmock/gmock.h>

#include <future>

#include "../../fakes/fake_device.hpp"
#include "api/access.hpp"
#include "backends/devices/background.hpp"
#include "batch/sinks/collectors.hpp"
#include "batch/sources/memory_instances.hpp"
#include "gradproj/gradproj.hpp"
#include "studies/sweep.hpp"

namespace gradproj::testing {
namespace {

using backends::Load;
using backends::LoadQueue;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

// Opens once, for good.
class Gate {
 public:
  void open() {
    std::call_once(once_, [&] { opened_.set_value(); });
  }
  void pass() const { is_open_.wait(); }

 private:
  std::once_flag once_;
  std::promise<void> opened_;
  std::shared_future<void> is_open_ = opened_.get_future();
};

class Devices : public ::testing::Test, FakeLibrary {
 protected:
  static constexpr int kInstances = 30000;

  Devices() {
    setenv("GRADPROJ_CUDA_THRESHOLD", "0", 1);  // NOLINT(concurrency-mt-unsafe)
    options_.threads = 3;
    options_.on_notice = [&](const std::string& text) { notices_.push_back(text); };
  }
  void TearDown() override {
    run_is_over_.open();
    EXPECT_TRUE(backends::background_ends_within(std::chrono::minutes(1)));
    unsetenv("GRADPROJ_CUDA_THRESHOLD");  // NOLINT(concurrency-mt-unsafe)
  }

  // Checks every row against x = log(p), and their order. The model is gone when it returns.
  studies::SweepReport sweep_logarithms(int device_count) {
    Model model;
    const Expression x = model.variable("x");
    model.minimize(exp(x) - model.parameter("p") * x);
    std::vector<double> p(kInstances);
    for (int k = 0; k < kInstances; ++k) p[k] = 1 + 0.001 * k;
    const model::ModelSource& source = detail::Access::source(model);
    batch::ColumnInstances instances(source, Table{{{"p", p}}});
    const plan::Job job = plan::make_job(source, instances.inputs(), options_);

    const Receiver check = [&](const Results& rows) {
      EXPECT_EQ(rows.first_instance, delivered_);
      for (std::size_t k = 0; k < rows.size(); ++k)
        EXPECT_NEAR(rows["x"][k], std::log(p[delivered_++]), 1e-7);
    };
    batch::ResultStream sink({job, instances}, check);
    studies::SweepReport summary =
        studies::sweep(job, instances, sink, options_, nullptr, [=, this] {
          backends::Gpus gpus{this, {}};
          for (int k = 0; k < device_count; ++k)
            gpus.devices.push_back({k, "fake", "", 0, 1, 0, 1});
          return gpus;
        });
    EXPECT_EQ(delivered_, kInstances);
    EXPECT_EQ(summary.count(Status::optimal), kInstances);
    return summary;
  }

  Options options_;
  std::vector<std::string> notices_;
  std::int64_t delivered_ = 0;
  Gate reached_;
  Gate run_is_over_;
  mutable Gate has_returned_;
  std::function<void(const backends::DeviceTask&)> while_opening_ = [](auto& /*task*/) {};
  std::function<void(int, Load&, LoadQueue&)> after_load_ = [](int, Load&, LoadQueue&) {};
  mutable std::atomic<int> result_size_ = 0;

 private:
  std::unique_ptr<backends::DeviceSolver> open(
      int device, const backends::DeviceTask& task,
      const backends::SetUpWatcher& /*watcher*/) const override {
    while_opening_(task);
    result_size_ = task.problem->result.size;
    return std::make_unique<FakeDevice>(task, [this, device](Load& load, LoadQueue& queue) {
      after_load_(device, load, queue);
      queue.complete(&load);
      has_returned_.open();
    });
  }
};

TEST_F(Devices, ThatAreStillCompilingDoNotHoldUpTheEnd) {
  while_opening_ = [&](const backends::DeviceTask& task) {
    reached_.open();
    run_is_over_.pass();
    EXPECT_EQ(task.problem->jacobian.row_start[0], 0);
  };
  options_.on_progress = [&](std::int64_t /*finished*/) { reached_.pass(); };
  const Summary summary = sweep_logarithms(2);
  EXPECT_EQ(summary.backend, Backend::cpu);
  EXPECT_FALSE(backends::background_ends_within(backends::Seconds(0)));
}

TEST_F(Devices, ThatNeverAnswerHaveTheirChunksTakenBack) {
  after_load_ = [&](int /*device*/, Load& load, LoadQueue& queue) {
    reached_.open();
    run_is_over_.pass();
    EXPECT_EQ(queue.may_leave_unsolved(&load), load.size);
  };
  options_.threads = 1;
  options_.on_progress = [&](std::int64_t /*finished*/) { reached_.pass(); };
  EXPECT_EQ(sweep_logarithms(1).on_gpu, 0);
}

TEST_F(Devices, ShareARunWithTheCores) {
  while_opening_ = [&](const backends::DeviceTask& /*task*/) { reached_.pass(); };
  options_.threads = 1;
  options_.on_progress = [&](std::int64_t /*finished*/) {
    reached_.open();
    has_returned_.pass();
  };
  const Summary summary = sweep_logarithms(1);
  EXPECT_GT(summary.on_gpu, 0);
  EXPECT_EQ(summary.backend, Backend::cuda);
  EXPECT_THAT(summary.device, HasSubstr("fake and "));
}

TEST_F(Devices, LeaveTheirStragglersToTheCores) {
  std::atomic<int> left = 0;
  after_load_ = [&](int /*device*/, Load& load, LoadQueue& /*queue*/) {
    for (int row = load.size % 7; row < load.size; row += 7, ++load.unsolved) {
      std::fill_n(load.results + row * result_size_, result_size_.load(), kernels::kUnsolved);
      ++left;
    }
  };
  options_.backend = Backend::cuda;
  const Summary summary = sweep_logarithms(2);
  EXPECT_EQ(summary.on_gpu, kInstances - left);
  EXPECT_GT(left, kInstances / 8);
}

TEST_F(Devices, ThatFailLeaveTheirLoadsToTheOthers) {
  after_load_ = [&](int device, Load& /*load*/, LoadQueue& /*queue*/) {
    if (device == 1) return reached_.pass();
    reached_.open();
    throw DeviceError("gone");
  };
  options_.backend = Backend::cuda;
  EXPECT_EQ(sweep_logarithms(2).on_gpu, kInstances);
  EXPECT_THAT(notices_, ElementsAre(HasSubstr("device 0 failed: gone; the other devices")));
}

TEST_F(Devices, ThatAllFailEndARunThatAskedForThem) {
  std::atomic<int> loads = 0;
  after_load_ = [&](int /*device*/, Load& /*load*/, LoadQueue& /*queue*/) {
    if (++loads > 5) throw DeviceError("gone");
  };
  options_.backend = Backend::cuda;
  EXPECT_THROW(sweep_logarithms(2), DeviceError);
  EXPECT_LT(delivered_, kInstances);
}

TEST_F(Devices, StopWhenTheCallerThrows) {
  options_.backend = Backend::cuda;
  options_.on_progress = [](std::int64_t finished) {
    if (finished > kInstances / 2) throw std::domain_error("enough");
  };
  EXPECT_THROW(sweep_logarithms(2), std::domain_error);
}

}  // namespace
}  // namespace gradproj::testing
