#pragma once

#include <span>
#include <vector>

#include "jit/graph/trace.hpp"

namespace gradproj::jit {

// The nodes that some outputs need, in the order in which they are to run, with a store for each
// output. An operand is the place of an earlier node. A row is not stored while its old value is
// still to be read.
using Listing = std::vector<Node>;

struct Output {
  int row;
  Id value;
};

// Whether each node is one that the outputs depend on.
std::vector<char> needed_by(const Trace& trace, std::span<const Output> outputs);

Listing list(const Trace& trace, std::span<const Output> outputs);

}  // namespace gradproj::jit
