// Straight-line arithmetic, as a lane that records it has seen it (recording_lane.hpp).
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "kernels/lanes/operation.hpp"

namespace gradproj::jit {

// clang-format off
enum class Code : std::uint8_t {
  constant,  // Node::number
  load,      // of the row Node::number, as it stood before the code began
  copy, neg, abs, sqrt, floor,
  add, sub, mul, div,
  min, max,              // a < b ? a : b, and a > b ? a : b
  mul_add, neg_mul_add,  // c + a b and c - a b, rounded once
  call,                  // Node::function of a, or of a and b
  // These give masks.
  less, less_equal, equal, both, either,
  only_second,  // b and not a
  // The mask is a.
  select,  // a ? b : c
  keep,    // a ? b : 0
  drop,    // a ? 0 : b
  store,   // of a in the row Node::number; in a Listing only
};
// clang-format on

inline bool gives_mask(Code code) { return code >= Code::less && code <= Code::only_second; }

using Id = std::int32_t;
inline constexpr Id kNone = -1;

struct Node {
  Code code = Code::constant;
  kernels::Op function = kernels::Op::constant;
  bool never_negative = false;
  bool among_constants = false;  // it is a chain of choices among constants
  std::array<Id, 3> operands{kNone, kNone, kNone};
  double number = 0;

  int row() const { return static_cast<int>(number); }
};

// A mask is a node or its complement, so no instruction is ever spent on a negation.
struct MaskId {
  Id id;  // kNone is no lane
  bool negated;

  MaskId operator!() const { return {id, !negated}; }
  bool operator==(const MaskId&) const = default;
};

// The value of a function for constant arguments, with the bits that the emitted call would give.
using Fold = double (*)(kernels::Op, double, double);

// Equal subexpressions are one node, and operands precede their users. Every simplification keeps
// the bits of the result, but for two things: the sign of a zero, and that a product with the
// constant 0 is 0 even if the other factor is not finite.
class Trace {
 public:
  // A value that nothing may depend on. So a choice between it and another is that other.
  static constexpr Id kUndefined = 0;

  explicit Trace(Fold fold);

  Id constant(double value);
  Id load(int row);
  Id unary(Code code, Id a);
  Id binary(Code code, Id a, Id b);
  Id add_zero(Id a);  // which binary() would leave out
  Id mul_add(Id a, Id b, Id c, bool negated);
  Id call(kernels::Op function, Id a, Id b);
  MaskId compare(Code code, Id a, Id b);
  MaskId both(MaskId a, MaskId b);
  Id select(MaskId mask, Id yes, Id no);

  const Node& operator[](Id id) const { return nodes_[static_cast<std::size_t>(id)]; }
  Id size() const { return static_cast<Id>(nodes_.size()); }
  bool is_constant(Id id) const { return (*this)[id].code == Code::constant; }

 private:
  bool is(Id id, double value) const { return is_constant(id) && (*this)[id].number == value; }
  bool is_never_negative(Id id) const { return (*this)[id].never_negative; }
  // Takes a negation off the node, and returns whether there was one.
  bool strip_sign(Id& id) const;
  Id simplify_sum(Code code, Id a, Id b);
  Id simplify_product(Code code, Id a, Id b);
  Id simplify_extreme(Code code, Id a, Id b) const;
  Id intern(const Node& node);
  Id& place_in_table(const Node& node);

  Fold fold_;
  std::vector<Node> nodes_;
  std::vector<Id> table_;  // open addressing
};

}  // namespace gradproj::jit
