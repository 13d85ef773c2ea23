// Runs the tape. That is a pure function of the rows that it reads, and therefore takes no mask: a
// lane that has not moved gets the same bits again.
#pragma once

#include <cstddef>
#include <type_traits>

#include "kernels/model/compiled_model.hpp"

namespace gradproj::kernels {

// Finds the operands of instructions. The registers lie just before the slot's rows, and are
// indexed from -1 downwards. A device may keep the first `chip_count` of them on chip, before
// `chip`.
template <class Lane>
class Operands {
 public:
  GRADPROJ_INLINE explicit Operands(Lane* rows, [[maybe_unused]] Lane* chip = nullptr,
                                    [[maybe_unused]] int chip_count = 0)
      : rows_(rows) {
#ifdef __CUDA_ARCH__
    chip_ = chip;
    chip_size_ = kOperandUnit * chip_count;
#endif
  }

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
#ifdef __CUDA_ARCH__
  Lane* chip_;
  int chip_size_;
#endif
};

struct Instructions {
  const Instruction* begin;
  const Instruction* end;
};

// The segments from `first` to `last` inclusive.
GRADPROJ_INLINE Instructions segments(const CompiledModel& model, Segment first, Segment last) {
  return {model.tape + model.segment_start[static_cast<int>(first)],
          model.tape + model.segment_start[static_cast<int>(last) + 1]};
}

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

template <class Lane>
GRADPROJ_STAGE void run_tape(Instructions tape, const Operands<Lane> at) {
  const Instruction* step = tape.begin;
  while (step != tape.end) {
    decode(step, at, [&, stop = step + step->run](auto result) {
      do {
        at(step->out) = result();
      } while (++step != stop);
    });
  }
}

// As run_tape(), but in `lanes` a product with a factor of 0 is 0, even if the other is not finite
// (a "strong zero"). Any finite result has the same bits as before.
template <class Lane>
GRADPROJ_RARE void run_tape_with_strong_zeros(Instructions tape, const Operands<Lane> at,
                                              Mask<Lane> lanes) {
  for (const Instruction* step = tape.begin; step != tape.end; ++step) {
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

}  // namespace gradproj::kernels
