#pragma once

#include <cstdint>

#include "formats/ampl/atom.hpp"
#include "model/graph.hpp"

namespace gradproj::ampl {

// Names the parameters that a value was computed from; see Provenance.
using Origin = std::int32_t;
inline constexpr Origin kNoOrigin = 0;

// What an expression gives: a number, a string, or a node that depends on variables or on swept
// parameters. A node is never a constant.
struct Value {
  enum class Kind : std::uint8_t { number, string, node };

  double number = 0;  // or the index of the string or node
  Origin origin = kNoOrigin;
  Kind kind = Kind::number;

  static Value of(double number, Origin origin = kNoOrigin) { return {number, origin}; }
  static Value of(Atom atom) {
    return atom.is_string() ? Value{static_cast<double>(atom.string()), kNoOrigin, Kind::string}
                            : of(atom.number());
  }
  static Value of_node(model::NodeId node) {
    return {static_cast<double>(node), kNoOrigin, Kind::node};
  }

  bool is_number() const { return kind == Kind::number; }
  bool is_string() const { return kind == Kind::string; }
  bool is_node() const { return kind == Kind::node; }
  model::NodeId node() const { return static_cast<model::NodeId>(number); }
  Atom atom() const {
    return is_string() ? Atom::of_string(static_cast<int>(number)) : Atom::of_number(number);
  }
};

}  // namespace gradproj::ampl
