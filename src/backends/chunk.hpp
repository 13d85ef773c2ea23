// The unit in which instances travel between a study and a back end.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "formats/table/row_place.hpp"
#include "formats/table/text_buffer.hpp"
#include "gradproj/status.hpp"
#include "kernels/batch/load.hpp"

namespace gradproj::backends {

inline constexpr std::int64_t kSmallestChunk = 8;  // but for the last

// The most instances of so many inputs and results that stay in a cache.
inline std::int64_t largest_chunk(std::int64_t numbers) {
  constexpr std::int64_t kMostNumbers = 65536;
  return std::clamp<std::int64_t>(kMostNumbers / numbers, kSmallestChunk, kernels::kLargestPart);
}

struct Chunk {
  std::int64_t first = 0;  // the number of its first instance
  int size = 0;
  std::vector<double> inputs;   // [instance][input]
  std::vector<double> results;  // [row][result field]
  // Empty if each instance has a row of results. Else, for each row, those that it stands for.
  std::vector<kernels::Kept> kept;

  int rows() const { return kept.empty() ? size : static_cast<int>(kept.size()); }
  kernels::Kept kept_at(int row) const { return kept.empty() ? kernels::Kept{row, 1} : kept[row]; }

  // What a study keeps with the instances; a back end does not look at it.
  std::array<int, kStatusCount> statuses{};
  int compiled = 0;
  formats::TextBuffer input_text;
  std::vector<formats::RowPlace> input_rows;
  std::string output_text;
};

// What a study does with the chunks of one run. read() and deliver() are called by one thread at a
// time and in order; the work that can be spread over threads belongs in the others.
class Batch {
 public:
  virtual ~Batch() = default;

  // Sets `first` and `size`, which is at most `capacity` and 0 at the end.
  virtual void read(Chunk& chunk, int capacity) = 0;
  // Fills `inputs`, which has been sized.
  virtual void prepare(Chunk& chunk) = 0;
  // Writes the InputRecipe's given numbers, for each parameter point that the chunk has starts at.
  virtual void give_points(const Chunk& /*chunk*/, double* /*points*/) {}
  // Called once `results` is complete. So are the `inputs`, if the study needs every row.
  virtual void digest(Chunk& /*chunk*/) {}
  virtual void deliver(Chunk& chunk) = 0;
};

// A core's view of the run. Every chunk taken must be completed.
class ChunkQueue {
 public:
  // Null if there is no work at present or, when waiting, if there never will be. A solver that
  // holds unfinished chunks must not wait, since the run may be waiting for those.
  virtual Chunk* take(bool wait) = 0;
  virtual void complete(Chunk* chunk) = 0;
  // Whether the run has failed, so that unfinished work can be dropped.
  virtual bool aborted() const = 0;

 protected:
  ~ChunkQueue() = default;
};

}  // namespace gradproj::backends
