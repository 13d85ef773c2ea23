#pragma once

#include <deque>
#include <memory>
#include <mutex>

#include "batch/sources/halton.hpp"
#include "batch/sources/instances.hpp"
#include "gradproj/multistart.hpp"
#include "plan/job.hpp"

namespace gradproj::batch {

// Makes each variable's start a function of further inputs, a reach and a point of the unit cube.
// The mapping is in the model because the bounds may depend on the parameters.
plan::JobExtras spread_starts(const Starts& starts);

// Every start at every parameter point; instance number = point * starts + start.
class StartInstances final : public Instances {
 public:
  StartInstances(Instances& points, const Starts& starts, int variables);

  std::optional<std::int64_t> expected_size() const override;
  void read(Chunk& chunk, int capacity) override;
  void prepare(Chunk& chunk) const override;
  backends::InputRecipe recipe() const override;
  void give_points(const Chunk& chunk, double* points) const override;

  // The chunk of parameter points that holds `point`. It stays until it is released, oldest first.
  Chunk& points_around(std::int64_t point) const;
  void release_oldest_points();

 private:
  void read_points();

  Instances& points_;
  std::int64_t starts_;
  ScrambledHalton sequence_;
  std::int64_t next_ = 0;
  std::int64_t points_read_ = 0;
  mutable std::mutex mutex_;
  std::deque<std::unique_ptr<Chunk>> held_;
};

}  // namespace gradproj::batch
