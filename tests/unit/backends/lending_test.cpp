#include "backends/queue/lending.hpp"

#include <gtest/gtest.h>

#include "backends/queue/packing.hpp"

namespace gradproj::backends {
namespace {

class Shares : public ::testing::Test {
 protected:
  static constexpr int kChunk = 10;
  static constexpr int kCapacity = 1000;

  Lending::Device& join(double rate) {
    auto& loads = loads_.emplace_back(4);
    for (Load& load : loads) load = {kCapacity, parts_.emplace_back(kCapacity / kChunk)};
    Lending::Device& device = lending_.join(loads);
    if (rate > 0) device.rate.add(rate, 1);
    return device;
  }

  // Packs loads until no device wants more.
  void lend_all(const Lending::Pace& pace) {
    while (Lending::Berth* berth = lending_.berth_to_pack(pace)) {
      Chunk& chunk = chunks_.emplace_back();
      chunk.first = kChunk * (std::ssize(chunks_) - 1);
      chunk.size = kChunk;
      append_part(berth->load, chunk, {});
      lending_.lend(*berth, chunk);
    }
  }

  static int held_by(const Lending::Device& device) {
    int held = 0;
    for (const Lending::Berth& berth : device.berths) held += berth.load.size;
    return held;
  }

  SolveClock clock_;
  Lending lending_{kChunk, clock_};
  std::list<std::vector<Load>> loads_;
  std::list<std::vector<kernels::Part>> parts_;
  std::list<Chunk> chunks_;
};

TEST_F(Shares, OfTheWindowAreThoseOfTheRates) {
  const Lending::Device& slow = join(200);
  const Lending::Device& fast = join(400);
  lend_all({.window = 6000, .cores = 4, .core_rate = 100});
  EXPECT_EQ(held_by(slow), 800);
  EXPECT_EQ(held_by(fast), 1600);
}

TEST_F(Shares, AreOneLoadForADeviceThatHasNotBeatenACore) {
  const Lending::Device& unknown = join(0);
  const Lending::Device& slow = join(90);
  lend_all({.window = 6000, .cores = 4, .core_rate = 100});
  EXPECT_EQ(held_by(unknown), kCapacity);
  EXPECT_EQ(held_by(slow), kCapacity);
}

TEST_F(Shares, AreTakenBackOnlyByACoreThatWouldBeQuicker) {
  Lending::Device& device = join(1000);
  lend_all({.window = 6000, .cores = 1, .core_rate = 100});
  device.turnaround = 3600;
  EXPECT_EQ(lending_.recall(/*newest=*/false, 7200), nullptr);
  EXPECT_EQ(lending_.recall(/*newest=*/false, 1800), &chunks_.front());
  EXPECT_EQ(lending_.recall(/*newest=*/true, 1800), &chunks_.back());
  ASSERT_TRUE(lending_.release(device));
  EXPECT_EQ(lending_.remove(device).size(), chunks_.size() - 2);
}

TEST_F(Shares, AreTakenBackFromAQuickDeviceThatNoLongerFetchesThem) {
  Lending::Device& device = join(1000);
  lend_all({.window = 6000, .cores = 1, .core_rate = 100});
  device.turnaround = 0;
  EXPECT_EQ(lending_.recall(/*newest=*/false, 3600), nullptr);
  device.berths[0].since -= std::chrono::hours(2);
  EXPECT_EQ(lending_.recall(/*newest=*/false, 3600), &chunks_.front());
}

TEST_F(Shares, WidenTheWindowByNoMoreThanItsMemory) {
  join(0);
  EXPECT_EQ(lending_.window_chunks(1000), 600);
  EXPECT_EQ(lending_.window_chunks(std::size_t{64} << 20U), 4);
}

}  // namespace
}  // namespace gradproj::backends
