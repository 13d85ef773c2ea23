// Sixteen bytes of text at once, in the vectors that every supported processor has.
#pragma once

#include <bit>
#include <cstdint>
#include <cstring>

#ifdef __SSE2__
#include <emmintrin.h>
#endif

namespace gradproj::formats {

static_assert(std::endian::native == std::endian::little);

using ByteVector = signed char __attribute__((vector_size(16)));

inline ByteVector load_bytes(const char* from) {
  ByteVector bytes;
  std::memcpy(&bytes, from, sizeof bytes);
  return bytes;
}

// Bit k is the top bit of byte k, and so the outcome of a comparison there.
inline unsigned top_bits(ByteVector bytes) {
#ifdef __SSE2__
  return _mm_movemask_epi8(std::bit_cast<__m128i>(bytes));
#else
  // The product has each byte's top bit once in its own top byte.
  const auto gather = [](std::uint64_t word) {
    return static_cast<unsigned>((word & 0x8080808080808080U) * 0x0002040810204081U >> 56U);
  };
  std::uint64_t halves[2];
  std::memcpy(halves, &bytes, sizeof halves);
  return gather(halves[0]) | gather(halves[1]) << 8U;
#endif
}

}  // namespace gradproj::formats
