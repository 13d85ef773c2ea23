#include "formats/fingerprint.hpp"

#include <fmt/core.h>
#define XXH_INLINE_ALL
#include <xxhash.h>

#include <cstdint>
#include <vector>

namespace gradproj::formats {
namespace {

// The 64-bit FNV-1a hash.
constexpr std::uint64_t kEmptyHash = 0xCBF29CE484222325U;
constexpr std::uint64_t kFnvPrime = 0x100000001B3U;

std::uint64_t extend_hash(std::uint64_t hash, std::string_view bytes) {
  for (const char byte : bytes) hash = (hash ^ static_cast<unsigned char>(byte)) * kFnvPrime;
  return hash;
}

}  // namespace

std::string fingerprint(const ByteSource& bytes, Digest digest) {
  constexpr std::size_t kBlockBytes = 1U << 16U;  // makes few reads, and stays in cache
  std::vector<char> block(kBlockBytes);
  std::uint64_t hash = kEmptyHash;
  XXH3_state_t state{};
  XXH3_64bits_reset(&state);
  while (const std::size_t count = bytes(block)) {
    if (digest == Digest::fnv) {
      hash = extend_hash(hash, {block.data(), count});
    } else {
      XXH3_64bits_update(&state, block.data(), count);
    }
  }
  return fmt::format("{:016x}", digest == Digest::fnv ? hash : XXH3_64bits_digest(&state));
}

std::string fingerprint(const FileSet& files) {
  std::uint64_t sum = 0;
  for (const auto& [path, bytes] : files.contents()) sum += extend_hash(kEmptyHash, bytes);
  return fmt::format("{:016x}", sum);
}

}  // namespace gradproj::formats
