// What a back end is given to run: a model, the settings of a method, and the layout of a slot.
// src/plan makes it. It is plain data, and is passed to a CUDA kernel by value.
#pragma once

#include <cstdint>

#include "kernels/slot/result_layout.hpp"

namespace gradproj::kernels {

inline constexpr int kMaxMethodOptions = 8;
inline constexpr int kMaxArrays = 64;  // in the state of any one method

enum class LineSearchKind : int { backtracking, golden_section, dsc_powell, regula_falsi, count };

// The procedure that guesses the first working set, where that is worth some work.
enum class Crash : int { none, barrier, douglas_rachford, gauss_seidel };

// Fewer variables have so few faces that block pivoting is quicker without a crash.
inline constexpr int kFewestCrashVariables = 5;

// The feasible set, where it has a projection in closed form.
enum class SetKind : int { other, box, ball, half_space, affine };

// How the rounds of kernels/compiled run.
enum class CompiledPath : int {
  off,
  uncompiled,  // as a stage
  emitted,     // ahead of the slots, which get only the instances that are handed over
};

// Of the CUDA kernels that are compiled at run time.
inline constexpr int kEmittedBlockSize = 128;

// The sides that the model gives its constraints: bit k is for constraint k.
struct SidePattern {
  static constexpr int kMostConstraints = 64;

  std::uint64_t lower;  // of the inequalities
  std::uint64_t upper;
  std::uint64_t equal;

  GRADPROJ_INLINE bool has_lower(int k) const { return (lower >> k & 1U) != 0; }
  GRADPROJ_INLINE bool has_upper(int k) const { return (upper >> k & 1U) != 0; }
  GRADPROJ_INLINE bool is_equality(int k) const { return (equal >> k & 1U) != 0; }
};

// An instance's phase is the first thing that any state asks for.
inline constexpr int kPhaseRow = 0;

struct SlotLayout {
  int array_start[kMaxArrays];  // in the order in which their owners ask for them
  // The rows at which the host finds these.
  int input;
  int handover;
  int result;
  int trial_point;
};

struct Problem : CompiledModel {
  SlotLayout layout;
  ResultLayout result;

  bool scaled;  // whether each variable has a scale of its own; the classical methods are Euclidean
  bool classify;  // whether the result has a classification
  bool traced;    // whether the KKT measures are wanted at every point
  double tolerance;
  double max_iterations;
  double option[kMaxMethodOptions];
  LineSearchKind line_search;
  SetKind set_kind;

  bool may_emit_tape;  // as machine code, where the compiled path does not serve
  CompiledPath path;
  // Unless that is off.
  SidePattern sides;
  bool has_start_at_zero;  // in every instance, for some variable

  Crash crash;
  SparseMatrix jacobian_columns;  // for Crash::gauss_seidel: the m rows transposed
  // For Crash::douglas_rachford: rho, then the n rows of (H + C' rho C)^-1 C', all of n + m
  // entries.
  const double* splitting;
};

// Registers and all.
GRADPROJ_INLINE int slot_rows(const Problem& problem) {
  return problem.register_count + problem.row_count;
}

// The rows of core/handover.hpp.
GRADPROJ_INLINE int handover_size(const Problem& problem) {
  return problem.path == CompiledPath::off ? 0 : 3 + problem.n + problem.m;
}

// What the host puts in a fresh slot: the inputs, and then what emitted code has handed over.
GRADPROJ_INLINE int loaded_count(const Problem& problem) {
  return problem.input_count + (problem.path == CompiledPath::emitted ? handover_size(problem) : 0);
}
GRADPROJ_INLINE int loaded_row(const Problem& problem, int k) {
  return k < problem.input_count ? problem.layout.input + k
                                 : problem.layout.handover + k - problem.input_count;
}

GRADPROJ_INLINE bool inspects_solutions(const Problem& problem) {
  return problem.classify || problem.sensitivity_count > 0;
}

}  // namespace gradproj::kernels
