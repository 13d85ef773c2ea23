// A compiled model: the arrays that a kernels::CompiledModel points into.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "kernels/model/compiled_model.hpp"
#include "model/structure.hpp"

namespace gradproj::model {

struct SparseStorage {
  std::vector<int> row_start{0};
  std::vector<kernels::MatrixEntry> entries;
  std::vector<double> dense;

  std::span<const kernels::MatrixEntry> row(int i) const {
    return {entries.data() + row_start[i], entries.data() + row_start[i + 1]};
  }

  void append(std::span<const kernels::MatrixEntry> next_row) {
    entries.insert(entries.end(), next_row.begin(), next_row.end());
    row_start.push_back(static_cast<int>(entries.size()));
  }

  void point_from(kernels::SparseMatrix& matrix) const {
    matrix.row_start = row_start.data();
    matrix.entries = entries.data();
    matrix.dense = dense.empty() ? nullptr : dense.data();
  }
};

struct Program {
  kernels::CompiledModel shape{};  // all but the pointers
  std::vector<kernels::Instruction> tape;
  SparseStorage jacobian;
  SparseStorage hessian;
};

struct CompileOptions {
  // The column of an instance's inputs from which each parameter of the formulation is read.
  std::vector<int> input_of_parameter;
  bool hessian = true;
  bool duals = false;
  int sensitivity_count = 0;  // the first this many parameters
  bool hessian_at_every_point = true;
  // The last variable and the last constraint are those of an epigraph, and are not reported.
  bool epigraph = false;
  // Further values for the tape to set, which depend on the parameters alone.
  std::vector<NodeId> constants = {};
};

// Given the program with its sizes and matrices, says where its tape is to read and write.
using PlaceTape = std::function<kernels::TapeRows(const Program& without_tape)>;

// Adds nodes to the formulation's graph.
Program compile(Formulation& formulation, const Structure& structure, const CompileOptions& options,
                const PlaceTape& place_tape);

}  // namespace gradproj::model
