#pragma once

#include <deque>
#include <functional>
#include <memory>
#include <mutex>

#include "backends/chunk.hpp"

namespace gradproj::backends {

using Lock = std::unique_lock<std::mutex>;

// Gives up a lock while it lives.
class Unlocked {
 public:
  explicit Unlocked(Lock& lock) : lock_(lock) { lock_.unlock(); }
  ~Unlocked() { lock_.lock(); }  // NOLINT(bugprone-exception-escape)
  Unlocked(const Unlocked&) = delete;
  Unlocked& operator=(const Unlocked&) = delete;

 private:
  Lock& lock_;
};

struct ChunkShape {
  int input_count;
  int result_count;
  int size;  // the most instances
};

// The chunks between reading and delivery. They may be solved in any order, and are delivered in
// that of the input. Its owner's lock guards it, and is given up for each call to the batch.
class ChunkWindow {
 public:
  // `on_change` is called when another chunk might be read, or the window is over.
  ChunkWindow(Batch& batch, ChunkShape shape, std::function<void()> on_change)
      : batch_(batch), shape_(shape), on_change_(std::move(on_change)) {}

  std::size_t size() const { return window_.size(); }
  bool is_reading() const { return reading_; }
  bool is_exhausted() const { return exhausted_; }
  bool is_over() const { return stopped_ || (exhausted_ && window_.empty()); }
  std::int64_t instances_read() const { return instances_read_; }
  // The most memory that a chunk has been seen to take, its text included.
  std::size_t chunk_bytes() const;

  // Null at the end. It has no room for numbers yet, and while a device has it, it may need none.
  Chunk* read(Lock& lock);
  // Fills its inputs, unless that has been done.
  void prepare(Lock& lock, Chunk& chunk);
  // Gives it the buffers for its results and their text. Whoever is to fill those calls it, once.
  void equip(Chunk& chunk);
  // Also delivers it, and those after it that have been waiting, if its turn has come.
  void digest(Lock& lock, Chunk& chunk);
  // Nothing more is delivered.
  void stop() { stopped_ = true; }

 private:
  struct Entry : Chunk {
    bool prepared = false;
    bool digested = false;
  };

  void recycle_oldest();

  Batch& batch_;
  const ChunkShape shape_;
  std::function<void()> on_change_;
  std::deque<std::unique_ptr<Entry>> window_;
  // The buffers are kept apart, so that there are only as many as have been in use at once.
  std::vector<std::unique_ptr<Entry>> spare_entries_;
  std::vector<std::vector<double>> spare_inputs_;
  std::vector<std::vector<double>> spare_results_;
  std::vector<std::string> spare_texts_;
  std::int64_t instances_read_ = 0;
  std::size_t input_bytes_ = 0;
  std::size_t output_bytes_ = 0;
  bool has_digested_ = false;
  bool reading_ = false;
  bool delivering_ = false;
  bool exhausted_ = false;
  bool stopped_ = false;
};

}  // namespace gradproj::backends
