// All that the stages know of a model: plain data that can be copied to a device.
//
//   minimize f(x)   subject to   lower[k] <= value[k] <= upper[k]
//
// Constraint k < n is the bound on x[k]; constraint n + i is row i. Multipliers y have the sign of
// grad f = sum y[k] a[k]: positive at a lower side, negative at an upper one.
#pragma once

#include "kernels/operation.hpp"
#include "kernels/state.hpp"

namespace gradproj::kernels {

// An operand is this times a row of the slot or, when negative, a register. An x86 address can
// scale an index by 8 at most, and with this factor that is enough for a pack of 64 bytes.
inline constexpr int kOperandUnit = 8;

struct Instruction {
  Op op;
  std::uint16_t run;  // this many in a row, from here on, have the same operation
  int out;
  int a;
  int b;
  union {
    int c;
    double k;
  };
};

// One tape holds these parts in this order.
enum class Segment : int {
  setup,  // depends on the instance's inputs alone
  // These run at each trial point and pass registers on, so each needs those before it.
  values,
  gradients,
  hessian,
  // The rest run seldom. Each stands alone, and reads the trial point.
  final_hessian,  // V::hessian, for a method that needs it only for its verdict
  report,         // V::report
  // These write to V::answer (model/accuracy.hpp, model/arguments.hpp).
  rounding,        // of the objective, in units of epsilon
  product,         // the Hessian times V::question
  way_in,          // to the domains of the model's functions
  argument_rates,  // of each variable
  singularities,   // not 0 where a function has no derivative
  count
};

struct MatrixEntry {
  int column;
  int position;     // among the slot's values, for a row that differs between slots
  double constant;  // for a row that all slots share
};

struct SparseMatrix {
  const int* row_start;
  const MatrixEntry* entries;
  int first_shared_row;
  const double* dense;  // the shared rows again, zeros and all, if those are few; else null
};

// Numbers that all instances share, row by row.
struct DenseMatrix {
  const double* entries;
  int rows;
  int columns;
};

inline constexpr int kMaxMethodOptions = 8;

enum class LineSearchKind : int { backtracking, golden_section, dsc_powell, regula_falsi, count };

// How the default method comes by its first working set, where that is worth some work.
enum class Guess : int { none, barrier, splitting, sweeps };

// The feasible set, where it has a projection in closed form.
enum class SetKind : int { other, box, ball, half_space, affine };

// V::report holds the duals, and then these for each parameter p:
//   1      df/dp
//   n      d(grad L)/dp, where L = f - sum y c over the rows
//   n + m  d(lower - value)/dp
//   n + m  d(upper - value)/dp
GRADPROJ_INLINE constexpr int report_size_per_parameter(int n, int m) {
  return 1 + n + 2 * (n + m);
}

struct Problem {
  int n;
  int m;
  int reported_n;     // n, less the variable of an epigraph
  int objective_row;  // the row f - t of an epigraph, or -1
  int input_count;
  int result_count;
  int dual_count;         // of the model's constraints, or 0 if they were not asked for
  int sensitivity_count;  // the parameters by which the solution is differentiated
  bool classify;          // whether the result ends with a classification
  int register_count;
  int round_register_count;  // those of the segments up to the Hessian's
  int row_count;             // of a slot, registers aside
  int offset[static_cast<int>(V::count)];

  const Instruction* tape;
  int segment_start[static_cast<int>(Segment::count) + 1];

  // The m rows, then any rows of a quadratic form. Before the tape runs, the product of each
  // shared row i with the trial point is put in value[first_product + i]. That is the row's own
  // place only if no row has a constant to add, so that either can be done again.
  SparseMatrix jacobian;
  int first_product;
  int product_end;
  int jacobian_size;              // entries that are not shared
  SparseMatrix jacobian_columns;  // the m rows transposed, for Guess::sweeps
  SparseMatrix hessian;           // of the Lagrangian, both triangles
  int hessian_size;               // entries of the lower triangle
  Guess guess;
  // For Guess::splitting: rho, then the n rows of (H + C' rho C)^-1 C', all of n + m entries.
  const double* splitting;

  double sense;  // -1 where the model maximizes -f
  bool scaled;  // whether each variable has a scale of its own; the classical methods are Euclidean
  bool has_hessian;
  bool sum_of_squares;  // whether S::residual_weight acts on the Hessian
  bool constant_objective;
  bool partial_objective;  // whether there is a variable that it does not depend on
  bool linear_rows;
  bool quadratic;  // linear rows, and an objective of degree 2 at most

  bool traced;  // whether the KKT measures are wanted at every point
  double tolerance;
  double max_iterations;
  double option[kMaxMethodOptions];
  LineSearchKind line_search;
  SetKind set_kind;
};

GRADPROJ_INLINE bool has_segment(const Problem& problem, Segment segment) {
  const int* start = problem.segment_start + static_cast<int>(segment);
  return start[0] < start[1];
}

GRADPROJ_INLINE int classification_size(const Problem& problem) {
  return problem.classify ? problem.reported_n + 2 : 0;
}

GRADPROJ_INLINE bool inspects_solutions(const Problem& problem) {
  return problem.classify || problem.sensitivity_count > 0;
}

GRADPROJ_INLINE constexpr int triangle(int rows) {
  return static_cast<int>(static_cast<unsigned>(rows * (rows + 1)) / 2);
}

// Whether V::hessian is the whole lower triangle, row by row, and so needs no indices.
GRADPROJ_INLINE bool has_full_hessian(const Problem& problem) {
  return 2 * problem.hessian_size == problem.n * (problem.n + 1) &&
         problem.hessian.first_shared_row > 0;
}

// Likewise for V::jacobian.
GRADPROJ_INLINE bool has_full_jacobian(const Problem& problem) {
  return problem.jacobian_size == problem.m * problem.n;
}

// Fewer variables have so few faces that block pivoting is quicker without a guess.
inline constexpr int kFewestGuessedVariables = 5;

// Block pivoting treats these models as dense (stages/step_matrices.hpp).
inline constexpr int kLargestFixedSize = 10;
GRADPROJ_INLINE bool is_small(const Problem& problem) {
  return problem.n <= kLargestFixedSize &&
         (problem.m <= 4 * problem.n || has_full_jacobian(problem));
}

GRADPROJ_INLINE bool shares_first_face(const Problem& problem) {
  return !is_small(problem) && problem.quadratic && problem.hessian_size > 0 &&
         problem.hessian.first_shared_row == 0 && problem.jacobian.first_shared_row == 0;
}

}  // namespace gradproj::kernels
