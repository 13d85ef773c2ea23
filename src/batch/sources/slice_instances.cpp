#include "batch/sources/slice_instances.hpp"

#include <algorithm>
#include <utility>

namespace gradproj::batch {

SliceInstances::SliceInstances(std::unique_ptr<Instances> whole) : whole_(std::move(whole)) {
  inputs_ = whole_->inputs();
}

void SliceInstances::skip(std::int64_t count) {
  whole_->skip(count);
  first_ += count;
  if (size_) size_ = std::max<std::int64_t>(*size_ - count, 0);
}

std::optional<std::int64_t> SliceInstances::expected_size() const {
  if (size_) return size_;
  const auto all = whole_->expected_size();
  return all ? std::optional(std::max<std::int64_t>(*all - first_, 0)) : std::nullopt;
}

void SliceInstances::read(Chunk& chunk, int capacity) {
  if (size_) capacity = static_cast<int>(std::min<std::int64_t>(capacity, *size_ - next_));
  whole_->read(chunk, capacity);
  chunk.first = next_;
  next_ += chunk.size;
}

void SliceInstances::prepare(Chunk& chunk) const {
  chunk.first += first_;
  whole_->prepare(chunk);
  chunk.first -= first_;
}

backends::InputRecipe SliceInstances::recipe() const {
  backends::InputRecipe recipe = whole_->recipe();
  recipe.first_grid_point += first_;
  return recipe;
}

}  // namespace gradproj::batch
