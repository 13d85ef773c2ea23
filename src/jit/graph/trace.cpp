#include "jit/graph/trace.hpp"

#include <bit>
#include <cmath>
#include <utility>

namespace gradproj::jit {
namespace {

std::uint64_t bits_of(double number) { return std::bit_cast<std::uint64_t>(number); }

double value_of(Code code, double a, double b) {
  switch (code) {
    case Code::neg: return -a;
    case Code::abs: return std::abs(a);
    case Code::sqrt: return std::sqrt(a);
    case Code::floor: return std::floor(a);
    case Code::add: return a + b;
    case Code::sub: return a - b;
    case Code::mul: return a * b;
    case Code::div: return a / b;
    case Code::min: return kernels::min(a, b);
    default: return kernels::max(a, b);
  }
}

}  // namespace

Trace::Trace(Fold fold) : fold_(fold) {
  constexpr std::size_t kFirstTableSize = 4096;
  table_.assign(kFirstTableSize, kNone);
  nodes_.reserve(kFirstTableSize / 2);
  nodes_.push_back({.number = kernels::kNaN});
}

Id Trace::constant(double value) {
  return intern({.never_negative = value >= 0, .number = value + 0.0});
}

Id Trace::load(int row) { return intern({.code = Code::load, .number = static_cast<double>(row)}); }

bool Trace::strip_sign(Id& id) const {
  if ((*this)[id].code != Code::neg) return false;
  id = (*this)[id].operands[0];
  return true;
}

Id Trace::unary(Code code, Id a) {
  if (is_constant(a)) return constant(value_of(code, (*this)[a].number, 0));
  if (code == Code::neg && strip_sign(a)) return a;
  if (code == Code::abs) {
    strip_sign(a);
    if (is_never_negative(a)) return a;
  }
  return intern({.code = code,
                 .never_negative = code == Code::abs || code == Code::sqrt,
                 .operands = {a, kNone, kNone}});
}

Id Trace::simplify_sum(Code code, Id a, Id b) {
  const bool adds = code == Code::add;
  if (is(b, 0)) return a;
  if (is(a, 0)) return adds ? b : unary(Code::neg, b);
  if (strip_sign(b)) return binary(adds ? Code::sub : Code::add, a, b);
  if (adds && strip_sign(a)) return binary(Code::sub, b, a);
  return kNone;
}

// Signs move outwards, where a sum or an absolute value will mostly absorb them.
Id Trace::simplify_product(Code code, Id a, Id b) {
  if (code == Code::mul && is_constant(a)) std::swap(a, b);
  if (is(b, 1)) return a;
  if (is(b, -1)) return unary(Code::neg, a);
  if (code == Code::mul && is(b, 0)) return b;
  if (strip_sign(a)) {
    return is_constant(b) ? binary(code, a, unary(Code::neg, b))
                          : unary(Code::neg, binary(code, a, b));
  }
  if (strip_sign(b)) return binary(code, unary(Code::neg, a), b);
  return kNone;
}

// Where either is NaN the result is b.
Id Trace::simplify_extreme(Code code, Id a, Id b) const {
  const double loser = code == Code::max ? -kernels::kInfinity : kernels::kInfinity;
  if (a == b || is(a, loser) || is(b, -loser)) return b;
  return code == Code::max && is(a, 0) && is_never_negative(b) ? b : kNone;
}

Id Trace::binary(Code code, Id a, Id b) {
  if (is_constant(a) && is_constant(b))
    return constant(value_of(code, (*this)[a].number, (*this)[b].number));
  const bool both_positive = is_never_negative(a) && is_never_negative(b);
  Id simpler = kNone;
  bool never_negative = both_positive;
  if (code == Code::add || code == Code::sub) {
    simpler = simplify_sum(code, a, b);
    never_negative = both_positive && code == Code::add;
  } else if (code == Code::mul || code == Code::div) {
    simpler = simplify_product(code, a, b);
    never_negative = both_positive || a == b;
  } else {
    simpler = simplify_extreme(code, a, b);
  }
  if (simpler != kNone) return simpler;
  if ((code == Code::add || code == Code::mul) && a > b) std::swap(a, b);
  return intern({.code = code, .never_negative = never_negative, .operands = {a, b, kNone}});
}

Id Trace::add_zero(Id a) {
  return is_constant(a) ? a : intern({.code = Code::add, .operands = {a, constant(0), kNone}});
}

Id Trace::mul_add(Id a, Id b, Id c, bool negated) {
  if (is_constant(a)) std::swap(a, b);
  if (is(b, 0) && !is_constant(a)) return c;
  if (is_constant(a)) {
    const double first = negated ? -(*this)[a].number : (*this)[a].number;
    const double second = (*this)[b].number;
    if (is_constant(c)) return constant(std::fma(first, second, (*this)[c].number));
    if (std::fma(first, second, -(first * second)) == 0)
      return binary(Code::add, constant(first * second), c);
  }
  if (is(b, 1) || is(b, -1) || is(c, 0))
    return binary(negated ? Code::sub : Code::add, c, binary(Code::mul, a, b));
  if (strip_sign(a)) negated = !negated;
  if (strip_sign(b)) negated = !negated;
  if (strip_sign(c)) return unary(Code::neg, mul_add(a, b, c, !negated));
  if (a > b) std::swap(a, b);
  const bool positive_product = a == b || (is_never_negative(a) && is_never_negative(b));
  return intern({.code = negated ? Code::neg_mul_add : Code::mul_add,
                 .never_negative = !negated && positive_product && is_never_negative(c),
                 .operands = {a, b, c}});
}

Id Trace::call(kernels::Op function, Id a, Id b) {
  if (is_constant(a) && (b == kNone || is_constant(b)))
    return constant(fold_(function, (*this)[a].number, b == kNone ? 0 : (*this)[b].number));
  return intern({.code = Code::call,
                 .function = function,
                 .never_negative = function == kernels::Op::exp,
                 .operands = {a, b, kNone}});
}

MaskId Trace::compare(Code code, Id a, Id b) {
  const double left = (*this)[a].number;
  const double right = (*this)[b].number;
  if (is_constant(a) && is_constant(b)) {
    return {kNone, code == Code::less    ? left < right
                   : code == Code::equal ? left == right
                                         : left <= right};
  }
  // A flag or a choice that has just been set is compared by way of the mask that set it.
  const bool choice_first = (*this)[a].among_constants && is_constant(b);
  if (choice_first || (is_constant(a) && (*this)[b].among_constants)) {
    const Node choice = (*this)[choice_first ? a : b];
    const auto with = [&](Id branch) {
      return choice_first ? compare(code, branch, b) : compare(code, a, branch);
    };
    const auto [mask, first, second] = choice.operands;
    const MaskId chosen{mask, choice.code == Code::drop};
    const MaskId by_first = both(chosen, with(first));
    const MaskId by_second = both(!chosen, with(second == kNone ? constant(0) : second));
    return !both(!by_first, !by_second);
  }
  const bool unordered =
      (is_constant(a) && std::isnan(left)) || (is_constant(b) && std::isnan(right));
  const bool never_less = a == b || is(a, kernels::kInfinity) || is(b, -kernels::kInfinity) ||
                          (is(b, 0) && is_never_negative(a));
  if (unordered || (code == Code::less && never_less)) return {kNone, false};
  if (code == Code::equal && a > b) std::swap(a, b);
  return {intern({.code = code, .operands = {a, b, kNone}}), false};
}

MaskId Trace::both(MaskId a, MaskId b) {
  if (a.id == kNone) return a.negated ? b : a;
  if (b.id == kNone) return b.negated ? a : b;
  if (a.id == b.id) return a == b ? a : MaskId{kNone, false};
  if (a.negated == b.negated ? a.id > b.id : b.negated) std::swap(a, b);
  const Code code = b.negated ? Code::either : a.negated ? Code::only_second : Code::both;
  return {intern({.code = code, .operands = {a.id, b.id, kNone}}), b.negated};
}

Id Trace::select(MaskId mask, Id yes, Id no) {
  if (mask.negated) std::swap(yes, no);
  if (mask.id == kNone || yes == no || yes == kUndefined) return no;
  if (no == kUndefined) return yes;
  const auto is_known = [&](Id id) { return is_constant(id) || (*this)[id].among_constants; };
  Node node{
      .code = Code::select,
      .never_negative = is_never_negative(yes) && is_never_negative(no),
      .among_constants = is_known(yes) && is_known(no) && (is_constant(yes) || is_constant(no)),
      .operands = {mask.id, yes, no}};
  if (is(no, 0) || is(yes, 0)) {
    node.code = is(no, 0) ? Code::keep : Code::drop;
    node.operands = {mask.id, is(no, 0) ? yes : no, kNone};
  }
  return intern(node);
}

Id& Trace::place_in_table(const Node& node) {
  // Fibonacci hashing: each word is multiplied by 2^64 over the golden ratio.
  constexpr std::uint64_t kMultiplier = 0x9e3779b97f4a7c15;
  constexpr int kHalfWord = 32;
  std::uint64_t hash = std::rotl(bits_of(node.number), kHalfWord) + static_cast<int>(node.code);
  for (const Id operand : node.operands) hash = (hash * kMultiplier) + operand;
  const std::size_t mask = table_.size() - 1;
  for (std::size_t at = hash * kMultiplier >> kHalfWord;; ++at) {
    Id& id = table_[at & mask];
    if (id == kNone) return id;
    const Node& other = (*this)[id];
    if (other.code == node.code && other.operands == node.operands &&
        other.function == node.function && bits_of(other.number) == bits_of(node.number))
      return id;
  }
}

Id Trace::intern(const Node& node) {
  if (2 * nodes_.size() > table_.size()) {
    table_.assign(4 * table_.size(), kNone);
    for (Id id = kUndefined + 1; id < size(); ++id) place_in_table((*this)[id]) = id;
  }
  Id& id = place_in_table(node);
  if (id == kNone) {
    id = size();
    nodes_.push_back(node);
  }
  return id;
}

}  // namespace gradproj::jit
