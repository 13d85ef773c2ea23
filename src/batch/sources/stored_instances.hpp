#pragma once

#include <algorithm>
#include <span>

#include "batch/sources/instances.hpp"

namespace gradproj::batch {

// Chosen rows of an [instance][input] array.
class StoredInstances final : public NumberedInstances {
 public:
  StoredInstances(std::vector<plan::Input> inputs, std::span<const double> values,
                  std::span<const std::int64_t> rows)
      : values_(values), rows_(rows) {
    inputs_ = std::move(inputs);
    size_ = std::ssize(rows);
  }

  // So that a back end sets up as it would for that many.
  void announce(std::int64_t size) { announced_ = size; }
  std::optional<std::int64_t> expected_size() const override { return std::max(size_, announced_); }

  void prepare(Chunk& chunk) const override {
    const std::size_t width = inputs_.size();
    for (int row = 0; row < chunk.size; ++row) {
      std::copy_n(values_.data() + rows_[chunk.first + row] * width, width,
                  chunk.inputs.data() + row * width);
    }
  }

 private:
  std::span<const double> values_;
  std::span<const std::int64_t> rows_;
  std::int64_t announced_ = 0;
};

}  // namespace gradproj::batch
