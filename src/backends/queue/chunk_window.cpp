#include "backends/queue/chunk_window.hpp"

#include <utility>

namespace gradproj::backends {
namespace {

template <class Buffer>
Buffer reused(std::vector<Buffer>& spares) {
  if (spares.empty()) return {};
  Buffer buffer = std::move(spares.back());
  spares.pop_back();
  return buffer;
}

}  // namespace

std::size_t ChunkWindow::chunk_bytes() const {
  // Until some has been seen, the output is taken to be the numbers as text, and the input's text.
  constexpr std::size_t kTextBytesPerNumber = 25;
  const std::size_t numbers =
      std::size_t{1} * shape_.size * (shape_.input_count + shape_.result_count);
  return sizeof(double) * numbers + input_bytes_ +
         (has_digested_ ? output_bytes_ : kTextBytesPerNumber * numbers + input_bytes_);
}

Chunk* ChunkWindow::read(Lock& lock) {
  std::unique_ptr<Entry> entry = reused(spare_entries_);
  if (!entry) entry = std::make_unique<Entry>();
  reading_ = true;
  {
    const Unlocked unlocked(lock);
    batch_.read(*entry, shape_.size);
  }
  reading_ = false;
  exhausted_ = entry->size == 0;
  instances_read_ += entry->size;
  input_bytes_ =
      std::max(input_bytes_, entry->input_text.capacity() +
                                 sizeof(formats::RowPlace) * entry->input_rows.capacity());
  Chunk* chunk = exhausted_ ? nullptr : window_.emplace_back(std::move(entry)).get();
  on_change_();
  return chunk;
}

void ChunkWindow::prepare(Lock& lock, Chunk& chunk) {
  if (std::exchange(static_cast<Entry&>(chunk).prepared, true)) return;
  chunk.inputs = reused(spare_inputs_);
  const Unlocked unlocked(lock);
  chunk.inputs.resize(std::size_t{1} * chunk.size * shape_.input_count);
  batch_.prepare(chunk);
}

void ChunkWindow::equip(Chunk& chunk) {
  chunk.results = reused(spare_results_);
  chunk.output_text = reused(spare_texts_);
}

void ChunkWindow::digest(Lock& lock, Chunk& chunk) {
  if (stopped_) return;
  {
    const Unlocked unlocked(lock);
    batch_.digest(chunk);
  }
  static_cast<Entry&>(chunk).digested = has_digested_ = true;
  output_bytes_ = std::max(output_bytes_, chunk.output_text.size());
  if (std::exchange(delivering_, true)) return;
  while (!stopped_ && !window_.empty() && window_.front()->digested) {
    {
      Entry& oldest = *window_.front();
      const Unlocked unlocked(lock);
      batch_.deliver(oldest);
    }
    recycle_oldest();
    on_change_();
  }
  delivering_ = false;
}

void ChunkWindow::recycle_oldest() {
  Entry& entry = *spare_entries_.emplace_back(std::move(window_.front()));
  window_.pop_front();
  if (entry.prepared) spare_inputs_.push_back(std::exchange(entry.inputs, {}));
  spare_results_.push_back(std::exchange(entry.results, {}));
  spare_texts_.push_back(std::exchange(entry.output_text, {}));
  entry.kept.clear();
  entry.prepared = entry.digested = false;
}

}  // namespace gradproj::backends
