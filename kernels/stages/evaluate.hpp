// Evaluation is a pure function of the inputs, the trial point and its multipliers. It therefore
// takes no mask: a lane that has not moved gets the same bits again.
#pragma once

#include <cstddef>
#include <type_traits>

#include "kernels/algebra.hpp"

namespace gradproj::kernels {

// Finds the operands of instructions.
template <class Lane>
class Operands {
 public:
  GRADPROJ_INLINE explicit Operands(const Slot<Lane>& slot)
      : rows_(slot.rows.data),
        chip_(slot.chip_registers.data),
        chip_size_(kOperandUnit * slot.chip_register_count) {}

  GRADPROJ_INLINE Lane& operator()(int place) const {
    constexpr std::ptrdiff_t kBytes = sizeof(Lane) * kRowStride<Lane> / kOperandUnit;
    Lane* base = rows_;
#ifdef __CUDA_ARCH__
    if (static_cast<unsigned>(place + chip_size_) < chip_size_) base = chip_;
#endif
    return *reinterpret_cast<Lane*>(reinterpret_cast<char*>(base) + kBytes * place);
  }

 private:
  Lane* rows_;
  Lane* chip_;
  int chip_size_;
};

// Calls use(result), where result() computes whichever instruction `step` then points to.
template <class At, class Use>
GRADPROJ_INLINE void decode(const Instruction* const& step, At at, Use use) {
  using Lane = std::remove_reference_t<decltype(at(0))>;
  const auto a = [&] { return at(step->a); };
  const auto b = [&] { return at(step->b); };
  const auto c = [&] { return at(step->c); };
  switch (step->op) {
    case Op::constant: return use([&] { return Lane(step->k); });
    case Op::copy: return use(a);
    case Op::neg: return use([&] { return -a(); });
    case Op::sqrt: return use([&] { return sqrt(a()); });
    case Op::add: return use([&] { return a() + b(); });
    case Op::sub: return use([&] { return a() - b(); });
    case Op::mul: return use([&] { return a() * b(); });
    case Op::div: return use([&] { return a() / b(); });
    case Op::select: return use([&] { return select(a() == 0.0, c(), b()); });
    case Op::mul_add: return use([&] { return mul_add(a(), b(), c()); });
    case Op::neg_mul_add: return use([&] { return neg_mul_add(a(), b(), c()); });
    case Op::add_k: return use([&] { return a() + step->k; });
    case Op::mul_k: return use([&] { return a() * step->k; });
    case Op::k_sub: return use([&] { return step->k - a(); });
    case Op::k_div: return use([&] { return step->k / a(); });
    case Op::mul_k_add: return use([&] { return mul_add(a(), Lane(step->k), b()); });
    default: return use([&] { return apply(step->op, at(step->a), at(step->b)); });
  }
}

// Runs the segments from `first` to `last` inclusive.
template <class Lane>
GRADPROJ_STAGE void run_tape(const Slot<Lane>& slot, Segment first, Segment last) {
  const Problem& problem = slot.problem;
  const Instruction* step = problem.tape + problem.segment_start[static_cast<int>(first)];
  const Instruction* const end = problem.tape + problem.segment_start[static_cast<int>(last) + 1];
  const Operands<Lane> at(slot);
  while (step != end) {
    decode(step, at, [&, stop = step + step->run](auto result) {
      do {
        at(step->out) = result();
      } while (++step != stop);
    });
  }
}

// The rows that all instances share, times the trial point. A device may use cuBLAS instead.
template <class Lane>
GRADPROJ_STAGE void multiply_shared_rows(const Slot<Lane>& slot) {
  const Vec<Lane> trial = slot[V::value];
  const int first = slot.problem.jacobian.first_shared_row;
  multiply_rows(slot, !slot.in(Phase::empty), first, slot.problem.product_end, trial,
                trial.from(slot.problem.first_product));
}

// As run_tape(), but in `lanes` a product with a factor of 0 is 0, even if the other is not finite.
// Any finite result has the same bits as before.
template <class Lane>
GRADPROJ_RARE void run_tape_strongly(const Slot<Lane>& slot, Mask<Lane> lanes, Segment first,
                                     Segment last) {
  const Problem& problem = slot.problem;
  const Instruction* step = problem.tape + problem.segment_start[static_cast<int>(first)];
  const Instruction* const end = problem.tape + problem.segment_start[static_cast<int>(last) + 1];
  const Operands<Lane> at(slot);
  for (; step != end; ++step) {
    const Op op = step->op;
    const bool by_number = op == Op::mul_k || op == Op::mul_k_add;
    if (!by_number && op != Op::mul && op != Op::mul_add && op != Op::neg_mul_add) {
      decode(step, at, [&](auto result) { at(step->out) = result(); });
      continue;
    }
    const Lane other = by_number ? Lane(step->k) : at(step->b);
    const Mask<Lane> counts = !(lanes && (at(step->a) == 0.0 || other == 0.0));
    const Lane a = keep(counts, at(step->a));
    const Lane b = keep(counts, other);
    at(step->out) = op == Op::mul || op == Op::mul_k ? a * b
                                                     : mul_add(op == Op::neg_mul_add ? -a : a, b,
                                                               at(by_number ? step->b : step->c));
  }
}

// Runs a segment that stands alone.
template <class Lane>
GRADPROJ_INLINE void ask_model(const Slot<Lane>& slot, Segment segment) {
  run_tape_strongly(slot, !no_lanes<Lane>(), segment, segment);
}

// The lanes, of `lanes`, whose model is smooth at the trial point.
template <class Lane>
GRADPROJ_INLINE Mask<Lane> is_smooth(const Slot<Lane>& slot, Mask<Lane> lanes) {
  ask_model(slot, Segment::singularities);
  return lanes && slot[V::answer][0] == 0.0;
}

template <class Lane>
GRADPROJ_INLINE Mask<Lane> has_finite_derivatives(const Slot<Lane>& slot) {
  Lane total = 0;
  for (int k = 0; k < slot.problem.jacobian_size; ++k) total += slot[V::jacobian][k];
  for (int j = 0; j < slot.n(); ++j) {
    total += slot[V::gradient][j];
    if (slot.problem.scaled) total += hessian_diagonal(slot, j);
  }
  return is_finite(total);
}

// A zero in the data, or an exp that overflows, puts 0 times infinity into the chain rule of a
// smooth function. The derivatives are then computed again, with 0 for those products.
template <class Lane>
GRADPROJ_RARE void mend_derivatives_in(const Slot<Lane>& slot, Mask<Lane> lanes) {
  lanes = lanes && !has_finite_derivatives(slot);
  if (any(lanes)) lanes = is_smooth(slot, lanes);
  if (!any(lanes)) return;
  run_tape_strongly(slot, no_lanes<Lane>(), Segment::values, Segment::values);
  run_tape_strongly(slot, lanes, Segment::gradients, Segment::hessian);
}

// Follows each evaluation. Most instances never need it, so one is looked at only once Check has
// found its derivatives wanting.
template <class Lane>
GRADPROJ_INLINE void mend_derivatives(const Slot<Lane>& slot) {
  if (!has_segment(slot.problem, Segment::singularities)) return;
  const Mask<Lane> lanes = slot.flag(S::mending) && !slot.in(Phase::empty);
  if (any(lanes)) mend_derivatives_in(slot, lanes);
}

// The whole evaluation, from within a stage.
template <class Lane>
GRADPROJ_INLINE void evaluate_again(const Slot<Lane>& slot) {
  multiply_shared_rows(slot);
  run_tape_strongly(slot, no_lanes<Lane>(), Segment::values, Segment::hessian);
  mend_derivatives(slot);
}

template <class Lane>
GRADPROJ_INLINE void evaluate_final_hessian(const Slot<Lane>& slot) {
  const Mask<Lane> smooth = has_segment(slot.problem, Segment::singularities)
                                ? is_smooth(slot, !no_lanes<Lane>())
                                : no_lanes<Lane>();
  run_tape_strongly(slot, smooth, Segment::final_hessian, Segment::final_hessian);
}

}  // namespace gradproj::kernels
