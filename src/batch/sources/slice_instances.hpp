#pragma once

#include <memory>

#include "batch/sources/instances.hpp"

namespace gradproj::batch {

// Consecutive instances of a batch. Its chunks count from 0 like any others, and first_number()
// turns that into the numbers of the whole batch.
class SliceInstances final : public Instances {
 public:
  // All of them, to begin with.
  explicit SliceInstances(std::unique_ptr<Instances> whole);

  // These two narrow the slice, before it is read.
  void skip(std::int64_t count) override;
  void keep_at_most(std::int64_t count) { size_ = count; }

  std::int64_t first_number() const override { return first_; }
  std::optional<std::int64_t> expected_size() const override;
  void read(Chunk& chunk, int capacity) override;
  void prepare(Chunk& chunk) const override;
  backends::InputRecipe recipe() const override;
  std::vector<EchoColumn> echo_columns() const override { return whole_->echo_columns(); }
  void echo(const Chunk& chunk, int row, std::string& text) const override {
    whole_->echo(chunk, row, text);
  }
  std::string_view carried_text(const Chunk& chunk, int row, std::size_t column) const override {
    return whole_->carried_text(chunk, row, column);
  }

 private:
  std::unique_ptr<Instances> whole_;
  std::int64_t first_ = 0;
  std::optional<std::int64_t> size_;
  std::int64_t next_ = 0;
};

}  // namespace gradproj::batch
