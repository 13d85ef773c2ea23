// All that the kernels know of a model: plain data that can be copied to a device.
//
//   minimize f(x)   subject to   lower[k] <= value[k] <= upper[k]
//
// Constraint k < n is the bound on x[k]. Constraint n + i is the general constraint c_i, and is
// called row i, as its gradient is that row of the Jacobian. Multipliers y have the sign of
// grad f = sum y[k] a[k]: positive where the lower side holds, negative where the upper one does.
#pragma once

#include "kernels/linalg/sparse.hpp"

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
  final_hessian,  // the Hessian, where it is not wanted at every point
  report,         // TapeRows::report
  // These write to TapeRows::answer (src/model/accuracy.hpp, src/model/arguments.hpp).
  rounding,        // of the objective, in units of epsilon
  product,         // the Hessian times TapeRows::question
  way_in,          // to the domains of the model's functions
  argument_rates,  // of each variable
  singularities,   // not 0 where a function has no derivative
  count
};

// The rows of a slot at which the tape finds its operands and leaves its results.
// core/evaluation.hpp says what each is.
struct TapeRows {
  // Read.
  int input, multiplier, objective_weight, residual_weight, question, dual;
  // The trial point is read, and the values that follow it are written.
  int value;
  // Written.
  int inputs_valid, objective_offset, lower, upper, start, in_objective, constants;
  int objective, gradient, jacobian, hessian, answer, report;
  // The first row that the tape may use for itself.
  int end;
};

// The report holds the duals, and then these for each parameter p:
//   1      df/dp
//   n      d(grad L)/dp, where L = f - sum y c over the rows
//   n + m  d(lower - value)/dp
//   n + m  d(upper - value)/dp
GRADPROJ_INLINE constexpr int report_size_per_parameter(int n, int m) {
  return 1 + n + 2 * (n + m);
}

struct CompiledModel {
  int n;
  int m;
  int reported_n;     // n, less the variable of an epigraph
  int objective_row;  // the row f - t of an epigraph, or -1
  int input_count;
  int constant_count;     // further functions of the inputs that were asked for
  int dual_count;         // of the model's constraints, or 0 if they were not asked for
  int sensitivity_count;  // the parameters by which the solution is differentiated

  const Instruction* tape;
  int segment_start[static_cast<int>(Segment::count) + 1];
  int register_count;
  int round_register_count;  // those of the segments up to the Hessian's
  int row_count;             // of a slot, registers aside

  // The m rows, then any rows of a quadratic form. Before the tape runs, the product of each
  // constant row i with the trial point is put in value[first_product + i]. That is the row's own
  // place only if no row has a constant term to add, so that either can be done again.
  SparseMatrix jacobian;
  int first_product;
  int product_end;
  int jacobian_size;     // entries that are not constant
  SparseMatrix hessian;  // of the Lagrangian, both triangles
  int hessian_size;      // entries of the lower triangle

  double sense;  // -1 where the model maximizes -f
  bool has_hessian;
  bool hessian_at_every_point;  // or only in Segment::final_hessian
  bool sum_of_squares;          // whether TapeRows::residual_weight acts on the Hessian
  bool constant_objective;
  bool partial_objective;  // whether there is a variable that it does not depend on
  bool linear_rows;
  bool quadratic;  // linear rows, and an objective of degree 2 at most
};

GRADPROJ_INLINE bool has_segment(const CompiledModel& model, Segment segment) {
  const int* start = model.segment_start + static_cast<int>(segment);
  return start[0] < start[1];
}

// The instructions that run at each trial point.
GRADPROJ_INLINE int trial_tape_size(const CompiledModel& model) {
  return model.segment_start[static_cast<int>(Segment::final_hessian)] -
         model.segment_start[static_cast<int>(Segment::values)];
}

GRADPROJ_INLINE bool has_constant_hessian(const CompiledModel& model) {
  return model.hessian.first_constant_row == 0;
}

// Whether an instance's Hessian is the whole lower triangle, row by row, and so needs no indices.
GRADPROJ_INLINE bool has_full_hessian(const CompiledModel& model) {
  return 2 * model.hessian_size == model.n * (model.n + 1) && !has_constant_hessian(model);
}

// Likewise for its Jacobian.
GRADPROJ_INLINE bool has_full_jacobian(const CompiledModel& model) {
  return model.jacobian_size == model.m * model.n;
}

}  // namespace gradproj::kernels
