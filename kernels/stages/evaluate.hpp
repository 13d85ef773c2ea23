// Evaluation is a pure function of the inputs, the trial point and its multipliers. It therefore
// takes no mask: a lane that has not moved gets the same bits again.
#pragma once

#include "kernels/algebra.hpp"

namespace gradproj::kernels {

template <class Lane>
GRADPROJ_INLINE Lane& operand(Vec<Lane> rows, [[maybe_unused]] Vec<Lane> registers, int index) {
#ifdef __CUDA_ARCH__
  if (index < 0) return registers[index];
#endif
  return rows[index];
}

// Runs the segments from `first` to `last` inclusive.
template <class Lane>
GRADPROJ_STAGE void run_tape(const Slot<Lane>& slot, Segment first, Segment last) {
  const Problem& problem = slot.problem;
  const Instruction* step = problem.tape + problem.segment_start[static_cast<int>(first)];
  const Instruction* const end = problem.tape + problem.segment_start[static_cast<int>(last) + 1];
  const auto at = [rows = slot.rows, registers = slot.registers](int index) -> Lane& {
    return operand(rows, registers, index);
  };
  for (; step != end; ++step) {
    Lane& out = at(step->out);
    const Lane& a = at(step->a);
    switch (step->op) {
      case Op::constant: out = step->k; break;
      case Op::copy: out = a; break;
      case Op::neg: out = -a; break;
      case Op::sqrt: out = sqrt(a); break;
      case Op::add: out = a + at(step->b); break;
      case Op::sub: out = a - at(step->b); break;
      case Op::mul: out = a * at(step->b); break;
      case Op::div: out = a / at(step->b); break;
      case Op::select: out = select(a == 0.0, at(step->c), at(step->b)); break;
      case Op::mul_add: out = mul_add(a, at(step->b), at(step->c)); break;
      case Op::neg_mul_add: out = neg_mul_add(a, at(step->b), at(step->c)); break;
      case Op::add_k: out = a + step->k; break;
      case Op::mul_k: out = a * step->k; break;
      case Op::k_sub: out = step->k - a; break;
      case Op::k_div: out = step->k / a; break;
      case Op::mul_k_add: out = mul_add(a, Lane(step->k), at(step->b)); break;
      default: out = apply(step->op, a, at(step->b));
    }
  }
}

// The rows that all instances share, times the trial point. A device may use cuBLAS instead.
template <class Lane>
GRADPROJ_STAGE void multiply_shared_rows(const Slot<Lane>& slot) {
  const Vec<Lane> trial = slot[V::value];
  const Vec<Lane> products = trial.from(slot.n());
  const int end = slot.problem.product_end;
  for (int i = slot.problem.jacobian.first_shared_row; i < end; ++i) {
    products[i] = row_dot(slot, i, trial);
  }
}

}  // namespace gradproj::kernels
