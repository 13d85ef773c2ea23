#pragma once

#include <cassert>

#ifdef __CUDACC__
#define GRADPROJ_INLINE __host__ __device__ __forceinline__
// A kernel's state is a bundle of addresses that costs nothing only while all of it is inlined. So
// a function that is to stay out of line takes its arguments by value.
#define GRADPROJ_STAGE GRADPROJ_INLINE
#define GRADPROJ_RARE __host__ __device__ __noinline__
#else
#define GRADPROJ_INLINE inline __attribute__((always_inline))
// One copy of a stage serves every method, which keeps the build short and the code in cache.
#define GRADPROJ_STAGE __attribute__((noinline, flatten))
#define GRADPROJ_RARE GRADPROJ_STAGE
#endif

// A precondition on the lanes of a mask. The sanitizer builds check these, and the others do not.
#define GRADPROJ_REQUIRE(lanes, condition) assert(!surely_any((lanes) && !(condition)))

namespace gradproj::kernels {

inline constexpr double kInfinity = __builtin_huge_val();
inline constexpr double kNaN = __builtin_nan("");
inline constexpr double kEpsilon = 0x1p-52;
// A divisor that stands in for zero and whose square is still a normal number.
inline constexpr double kTiny = 1e-150;

}  // namespace gradproj::kernels
