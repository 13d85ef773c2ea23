// Compiles nodes of a graph to the flat tape that the kernels run.
#pragma once

#include <array>
#include <functional>
#include <vector>

#include "kernels/model/compiled_model.hpp"
#include "model/graph.hpp"

namespace gradproj::model {

inline constexpr int kSegmentCount = static_cast<int>(kernels::Segment::count);

// A node whose value must stand in a row of the slot once `segment` has run. Nothing else may write
// to that row, since the tape reads the value back from there.
struct TapeOutput {
  kernels::Segment segment;
  NodeId node;
  int row;
};

struct Tape {
  std::vector<kernels::Instruction> instructions;
  std::array<int, kSegmentCount + 1> segment_start{};
  int register_count = 0;
  int round_register_count = 0;  // of those, the ones that the segments of a round use
  int row_end = 0;               // past the last row in use
};

using RowOfLeaf = std::function<int(const Node& leaf)>;

// The segments up to the Hessian's. What depends on the parameters alone is computed once, in the
// setup segment, and kept in rows from `first_free_row` on. Other values live in registers, which
// are reused after their last use.
Tape compile_tape(const Graph& graph, const std::vector<TapeOutput>& outputs,
                  const RowOfLeaf& row_of_leaf, int first_free_row);

// The next segments, from `first` up to `end`. Each stands alone, so the others have the same
// instructions with it or without.
void append_segments(Tape& tape, const Graph& graph, const std::vector<TapeOutput>& outputs,
                     const RowOfLeaf& row_of_leaf, kernels::Segment first, kernels::Segment end);

}  // namespace gradproj::model
