#include "one_slot.hpp"

namespace gradproj::testing {
namespace {

TEST(Scratch, NeverHandsOutRowsThatAreInUseAndTakesThemBack) {
  const OneSlot one(from_ampl("var x{1..3}; minimize f: sum{j in 1..3} x[j]^2;"));
  kernels::Scratch<double> outer(one.s.workspace);
  const double* held = outer.vector().data;
  const double* held_array = outer.array(7).data;
  for (int use = 0; use < 2; ++use) {
    kernels::Scratch<double> inner(one.s.workspace);
    EXPECT_EQ(inner.vector(2).data, held + 3);
    EXPECT_EQ(inner.vector().data, held + 9);
    EXPECT_EQ(inner.array(1).data, held_array + 7);
  }
}

// What a signature marks as const cannot be written.
template <class State>
constexpr bool kMovesTheStep = requires(State& s) {
  s.step.direction[0] = 1;
};
template <class State>
constexpr bool kSetsItsLength = requires(State& s) {
  s.step.length.set(true, 1);
};
template <class State>
constexpr bool kWritesTheGradient = requires(State& s) {
  s.model.gradient()[0] = 1;
};
using Core = kernels::Core<double>;
static_assert(kMovesTheStep<Core> && !kMovesTheStep<const Core>);
static_assert(kSetsItsLength<Core> && !kSetsItsLength<const Core>);
static_assert(!kWritesTheGradient<Core>);

}  // namespace
}  // namespace gradproj::testing
