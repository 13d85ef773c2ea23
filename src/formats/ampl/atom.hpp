// The members of sets, and so the subscripts of everything else.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "formats/ampl/limits.hpp"

namespace gradproj::ampl {

// A number that is not NaN, or the index of a string kept in the payload of a NaN. Equal atoms have
// equal bits.
class Atom {
 public:
  Atom() = default;
  static Atom of_number(double value) { return Atom(std::bit_cast<std::uint64_t>(value + 0.0)); }
  static Atom of_string(int index) { return Atom(kStringTag | static_cast<std::uint32_t>(index)); }

  bool is_string() const { return (bits_ & kStringTag) == kStringTag; }
  double number() const { return std::bit_cast<double>(bits_); }
  int string() const { return static_cast<int>(bits_ & ~kStringTag); }
  std::uint64_t bits() const { return bits_; }
  bool operator==(const Atom&) const = default;

 private:
  explicit Atom(std::uint64_t bits) : bits_(bits) {}

  static constexpr std::uint64_t kStringTag = 0xFFFC'0000'0000'0000;
  std::uint64_t bits_;
};

using Key = std::span<const Atom>;

// A key with storage of its own. The parser keeps every dimension within kMaxDimension.
class Tuple {
 public:
  Tuple() = default;
  explicit Tuple(Key key) { append(key); }

  void push_back(Atom atom) { atoms_[size_++] = atom; }
  void append(Key key) {
    for (const Atom atom : key) push_back(atom);
  }
  std::size_t size() const { return size_; }
  Atom operator[](std::size_t i) const { return atoms_[i]; }
  operator Key() const { return {atoms_.data(), size_}; }

 private:
  std::array<Atom, kMaxDimension> atoms_;
  std::size_t size_ = 0;
};

// The finaliser of SplitMix64. Whole numbers as doubles differ only in their high bits.
inline std::uint64_t mix_bits(std::uint64_t bits) {
  bits = (bits ^ (bits >> 30U)) * 0xBF58476D1CE4E5B9U;
  bits = (bits ^ (bits >> 27U)) * 0x94D049BB133111EBU;
  return bits ^ (bits >> 31U);
}

inline std::uint64_t hash_of(Key key, std::uint64_t seed = 0) {
  for (const Atom atom : key) seed = mix_bits(seed + atom.bits() + 0x9E3779B97F4A7C15U);
  return seed;
}

class StringTable {
 public:
  Atom intern(const std::string& text, WorkBudget& budget);
  const std::string& text(Atom atom) const {
    return texts_[static_cast<std::size_t>(atom.string())];
  }

  // As AMPL writes them: 2.5, 'a'; (1,'a'); x[1,'a'].
  std::string spell(Atom atom) const;
  std::string spell_member(Key key) const;
  std::string full_name(std::string_view name, Key key) const;

 private:
  std::string spell_list(Key key) const;

  std::vector<std::string> texts_;
  std::unordered_map<std::string, int> indices_;
};

}  // namespace gradproj::ampl
