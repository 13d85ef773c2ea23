// The derivatives of each operation by its own operands.
#pragma once

#include <array>

#include "model/term.hpp"

namespace gradproj::model {

// At most two operands of a node carry a derivative: a select has none by its condition.
struct Partials {
  int count = 0;
  std::array<NodeId, 2> operand{};
  std::array<Term, 2> first{};
  std::array<Term, 3> second{};  // by operands (0, 0), (0, 1) and (1, 1); only if asked for
};

// `varies` tells which operands to differentiate by.
Partials partials_of(Graph& graph, const TermAlgebra& terms, NodeId id,
                     const std::array<bool, 3>& varies, bool with_second);

}  // namespace gradproj::model
