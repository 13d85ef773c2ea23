#include "batch/sources/instances.hpp"

#include <algorithm>

#include "formats/csv_cells.hpp"

namespace gradproj::batch {

void Instances::skip(std::int64_t count) {
  constexpr std::int64_t kStep = 4096;
  for (Chunk chunk; count > 0; count -= chunk.size) {
    read(chunk, static_cast<int>(std::min(count, kStep)));
    if (chunk.size == 0) return;
  }
}

std::vector<EchoColumn> Instances::echo_columns() const {
  std::vector<EchoColumn> columns(inputs_.size());
  for (int k = 0; k < std::ssize(columns); ++k) columns[k].input = k;
  return columns;
}

void Instances::echo(const Chunk& chunk, int row, std::string& text) const {
  formats::append_numbers(text, {chunk.inputs.data() + row * inputs_.size(), inputs_.size()});
}

void NumberedInstances::read(Chunk& chunk, int capacity) {
  chunk.first = next_;
  chunk.size = static_cast<int>(std::min<std::int64_t>(capacity, size_ - next_));
  next_ += chunk.size;
}

void NumberedInstances::skip(std::int64_t count) { next_ += std::min(count, size_ - next_); }

}  // namespace gradproj::batch
