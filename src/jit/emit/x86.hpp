// The emitter for AVX2 and AVX-512, under the System V calling convention.
#pragma once

#include "jit/emit/machine_code.hpp"

namespace gradproj::jit {

bool emits_x86(VectorTarget target);

std::size_t most_x86_bytes(std::size_t nodes);

struct X86Function {
  std::size_t entry;  // its constants come first
  std::size_t size;   // a whole number of cache lines
  int spills;         // in vectors
};

// `space` begins on a cache line.
X86Function emit_x86(const Listing& listing, VectorTarget target, int row_stride,
                     std::span<std::uint8_t> space);

// Returns its size.
std::size_t emit_x86(const Copies& copies, std::span<std::uint8_t> space);

}  // namespace gradproj::jit
