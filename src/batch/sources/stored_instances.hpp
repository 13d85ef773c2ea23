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
};

}  // namespace gradproj::batch
