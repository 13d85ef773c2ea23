// Recorded and emitted arithmetic against the plain lane's.
#include "emitters.hpp"
#include "jit/graph/recording_lane.hpp"

namespace gradproj::testing {
namespace {

using jit::Recorded;
using kernels::Op;

const std::vector<double> kAwkward{0,     1,      -1,   0.3,   -2.5,         7, 0x1p-1060, 1e-200,
                                   1e300, -1e300, kInf, -kInf, kernels::kNaN};

// The last of these that take a lane of the tape's.
constexpr int kTapeOperations = static_cast<int>(Op::strong_mul) - static_cast<int>(Op::neg) + 1;
constexpr int kOperations = kTapeOperations + 16;
Op tape_operation(int index) { return static_cast<Op>(static_cast<int>(Op::neg) + index); }

// What the lanes of a pack do: they round a multiply-add once, and have functions of their own.
struct PlainArithmetic {
  const kernels::LaneKernels& lanes;
  double apply(Op op, double a, double b) const { return lanes.apply(op, a, b); }
  static double fused(double a, double b, double c) { return std::fma(a, b, c); }
  static double negated(double a, double b, double c) { return std::fma(-a, b, c); }
};

struct RecordedArithmetic {
  static Recorded apply(Op op, Recorded a, Recorded b) { return kernels::apply(op, a, b); }
  static Recorded fused(Recorded a, Recorded b, Recorded c) { return mul_add(a, b, c); }
  static Recorded negated(Recorded a, Recorded b, Recorded c) { return neg_mul_add(a, b, c); }
};

template <class Arithmetic, class Lane>
Lane operate(const Arithmetic& arithmetic, int index, Lane a, Lane b, Lane c) {
  using kernels::abs, kernels::keep, kernels::max, kernels::min, kernels::select;
  if (index < kTapeOperations) return arithmetic.apply(tape_operation(index), a, b);
  switch (index - kTapeOperations) {
    case 0: return arithmetic.fused(a, b, c);
    case 1: return arithmetic.negated(a, b, c);
    case 2: return arithmetic.fused(-a, b, -c);
    case 3: return min(a, b);
    case 4: return max(a, b);
    case 5: return max(Lane(0), abs(a) + b * b);
    case 6: return select(a > b, b, c);
    case 7: return select(!(a >= b), a, c);
    case 8: return keep(a != b, c);
    case 9: return keep(a < b && b <= c, Lane(1));
    case 10: return keep(!(a < b) && b < c, Lane(1));
    case 11: return keep(!(a <= b) || !(b < c), Lane(1));
    case 12: return keep(a == b || !(a < c), Lane(1));
    case 13: return keep(select(a < b, Lane(2), keep(b < c, Lane(-1))) > 0.0, c);
    case 14: return keep(Lane(0) == keep(!(a < b), Lane(3)), c);
    default: return keep(abs(a) < 0.0 || b < kInf, -a - -c);
  }
}

// A recording takes a product with the constant 0 for 0, whatever the other factor.
bool multiplies(int index) {
  return tape_operation(index) == Op::mul ||
         (index >= kTapeOperations && index <= kTapeOperations + 2);
}

class Emitted : public OnEachEmitter {
 protected:
  // Runs the listing in the last lane, with other numbers beside it.
  void run(const jit::MachineCode& code, std::vector<double>& rows) const {
    const std::size_t width = lanes().vector_width;
    backends::VectorMemory memory(rows.size() * width);
    backends::VectorMemory spills(code.spill_size());
    for (std::size_t k = 0; k < rows.size() * width; ++k)
      memory.data()[k] = k % width == width - 1 ? rows[k / width] : kAwkward[k % kAwkward.size()];
    code.entry(0)(memory.data(), spills.data());
    for (std::size_t k = 0; k < rows.size(); ++k) rows[k] = memory.data()[k * width + width - 1];
  }

  std::unique_ptr<jit::MachineCode> emit(const jit::Trace& trace,
                                         const std::vector<jit::Output>& outputs) const {
    const int width = lanes().vector_width;
    return jit::MachineCode::emit(std::array{list(trace, outputs)},
                                  {width, lanes().vector_function}, width);
  }

  // The operands whose bit is set in `constant` are known when the operation is recorded.
  void expect_plain_result(int index, unsigned constant,
                           const std::array<double, 3>& values) const {
    jit::Trace trace(lanes().apply);
    const jit::Recorder recorder(trace);
    const auto operand = [&](unsigned k) {
      return (constant >> k & 1U) != 0 ? Recorded(values[k])
                                       : Recorded::of(trace.load(static_cast<int>(k)));
    };
    const auto code = emit(
        trace, {{0, operate(RecordedArithmetic(), index, operand(0), operand(1), operand(2)).id}});
    const auto choices = [&](unsigned k) {
      return (constant >> k & 1U) != 0 ? std::vector{values[k]} : kAwkward;
    };
    for (const double a : choices(0)) {
      for (const double b : choices(1)) {
        for (const double c : choices(2)) {
          std::vector rows{a, b, c};
          run(*code, rows);
          const bool by_zero =
              multiplies(index) && (constant == 1 ? a == 0 : constant == 2 && b == 0);
          const double expected =
              operate(PlainArithmetic{lanes()}, index, by_zero ? 0 : a, by_zero ? 0 : b, c);
          ASSERT_TRUE(is_same_number(rows[0], expected))
              << "operation " << index << " with constants " << constant << " of " << a << ", " << b
              << ", " << c << " gives " << rows[0] << " and not " << expected;
        }
      }
    }
  }
};

TEST_P(Emitted, EachOperationGivesThePlainLanesBits) {
  for (int index = 0; index < kOperations; ++index) {
    expect_plain_result(index, 0, {});
    for (const double k : kAwkward) {
      for (const unsigned constant : {1U, 2U, 4U}) expect_plain_result(index, constant, {k, k, k});
      expect_plain_result(index, 3, {k, 0.7, 0});
      expect_plain_result(index, 7, {3, k, 0.1});
    }
  }
}

// Far more values are live than there are registers, and the rows that are read are also written.
TEST_P(Emitted, RandomProgramsGiveThePlainLanesBits) {
  constexpr int kRows = 40;
  Random random(1);
  std::size_t spills = 0;
  for (int trial = 0; trial < 60; ++trial) {
    jit::Trace trace(lanes().apply);
    const jit::Recorder recorder(trace);
    std::vector<double> plain;
    std::vector<Recorded> recorded;
    for (int k = 0; k < kRows; ++k) {
      plain.push_back(trial % 2 == 0 && k % 8 == 0 ? kAwkward[random.integer(0, 12)]
                                                   : random.uniform(-2, 2));
      recorded.push_back(Recorded::of(trace.load(k)));
    }
    std::vector<double> rows = plain;
    for (const double number : {1.0, -1.0, 0.25, -3.0}) {
      plain.push_back(number);
      recorded.emplace_back(number);
    }
    const auto pick = [&] { return random.integer(0, static_cast<int>(plain.size()) - 1); };
    while (plain.size() < 600) {
      const int index = random.integer(0, 3) == 0 ? kTapeOperations + random.integer(0, 1)
                                                  : random.integer(0, kOperations - 1);
      const int a = pick();
      const int b = random.integer(0, 9) == 0 ? a : pick();
      const int c = random.integer(0, 9) == 0 ? a : pick();
      const double value = operate(PlainArithmetic{lanes()}, index, plain[a], plain[b], plain[c]);
      // The sign of a zero is not kept, and NaN would soon be all that there is.
      if (value == 0 || (std::isnan(value) && random.integer(0, 9) > 0) || plain[a] == 0 ||
          plain[b] == 0)
        continue;
      plain.push_back(value);
      recorded.push_back(
          operate(RecordedArithmetic(), index, recorded[a], recorded[b], recorded[c]));
    }
    std::vector<jit::Output> outputs;
    std::vector<double> expected;
    for (int k = 0; k < kRows; ++k) {
      const int source = k % 4 == 0 ? (k + 4) % kRows : pick();
      outputs.push_back({k, recorded[source].id});
      expected.push_back(plain[source]);
    }
    const auto code = emit(trace, outputs);
    spills += code->spill_size();
    run(*code, rows);
    for (int k = 0; k < kRows; ++k)
      ASSERT_TRUE(is_same_number(rows[k], expected[k])) << "row " << k << " in trial " << trial;
  }
  EXPECT_GT(spills, 0);
}

INSTANTIATE_TEST_SUITE_P(, Emitted, kAllEmitters, emitter_name);

TEST(Trace, MergesEqualSubexpressionsAndFoldsZeros) {
  jit::Trace trace(nullptr);
  const jit::Recorder recorder(trace);
  const Recorded x = Recorded::of(trace.load(0));
  const Recorded y = Recorded::of(trace.load(1));
  EXPECT_EQ((x * y + x).id, (x + y * x).id);
  EXPECT_EQ(mul_add(0.0, y / x, x).id, x.id);
  EXPECT_FALSE(any(x * 0.0 > 1.0));
  EXPECT_TRUE(any(x > 1.0));
}

}  // namespace
}  // namespace gradproj::testing
