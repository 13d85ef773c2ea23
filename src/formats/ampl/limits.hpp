// What keeps a faulty model from taking unbounded time, memory or stack. docs/model-language.md
// states these figures to the user.
#pragma once

#include <cstddef>
#include <cstdint>
#include <exception>

namespace gradproj::ampl {

inline constexpr std::size_t kMaxSourceBytes = std::size_t{64} << 20U;
inline constexpr int kMaxIncludeDepth = 64;
inline constexpr int kMaxNesting = 10'000;
inline constexpr int kMaxDimension = 20;
inline constexpr int kMaxDummies = 4096;
inline constexpr std::size_t kMaxSetSize = 10'000'000;
inline constexpr std::size_t kMaxStringLength = 4096;

// A step is about the work of evaluating one operand, and pays for at most kBytesPerStep bytes
// that stay allocated. So one count bounds both time and memory, and alike on every machine.
inline constexpr std::int64_t kMaxSteps = 120'000'000;
inline constexpr std::size_t kBytesPerStep = 4;

// What work costs, in steps. The length of a key is paid for besides, and the price of anything
// that stays allocated covers its bytes.
namespace price {

// Little more than a dispatch or a look-up each, but a loop can repeat any of them without end.
inline constexpr std::size_t kToken = 4;
inline constexpr std::size_t kStatement = 4;  // to parse or to run
inline constexpr std::size_t kLoopPass = 2;
inline constexpr std::size_t kCursor = 2;  // and as much for each part of its indexing
inline constexpr std::size_t kDatum = 4;   // to parse or to give
inline constexpr std::size_t kEntityReset = 4;
inline constexpr std::size_t kElementVisit = 2;
inline constexpr std::size_t kElementValue = 4;
inline constexpr std::size_t kDeferredCheck = 2;
inline constexpr std::size_t kRandomDraw = 4;
inline constexpr std::size_t kStringSearch = 4;

// A set is allocated, and a listed one has a table. A range holds no members.
inline constexpr std::size_t kSet = 30;
inline constexpr std::size_t kRange = 8;
inline constexpr std::size_t kProductFactor = 4;
inline constexpr std::size_t kMemberTest = 4;
inline constexpr std::size_t kMemberInsertion = 10;
// A search of a table with more entries than kCachedEntries misses the cache.
inline constexpr std::size_t kCacheMiss = 12;
inline constexpr std::size_t kCachedEntries = 100'000;

// In a large graph, a search misses the cache, and a new node does so again when the table grows.
inline constexpr std::size_t kNodeSearch = 8;
inline constexpr std::size_t kNewNode = 13;
inline constexpr std::size_t kLibraryCall = 3;
// fmod takes a turn for each bit of the quotient, which counts once that is past kLongQuotient.
inline constexpr std::size_t kLongRemainder = 500;
inline constexpr double kLongQuotient = 1e12;

// Each of these may print a number or parse one.
inline constexpr std::size_t kConcatenatedTerm = 20;
inline constexpr std::size_t kRoundedSubscript = 20;
inline constexpr std::size_t kConversion = 40;

// Opening a file calls the system. An exception unwinds every level of the recursion.
inline constexpr std::size_t kFile = 20'000;
inline constexpr std::size_t kUnwinding = 30'000;
inline constexpr std::size_t kUnwoundLevel = 100;
inline constexpr std::size_t kMissingValue = 2000;

// A tight loop over memory does this much in one step.
inline constexpr std::size_t kScannedBytesPerStep = 16;  // to hash a string, or to find a line
inline constexpr std::size_t kComparedBytesPerStep = 128;
inline constexpr std::size_t kCopiedDummiesPerStep = 8;

// In bytes, with an allowance for the copies and the tables that come with each.
inline constexpr std::size_t kEntityBytes = 2000;  // it also has state in every evaluation
inline constexpr std::size_t kSweptElementBytes = 400;
inline constexpr std::size_t kStringBytes = 300;
inline constexpr std::size_t kCopiesOfString = 4;
inline constexpr std::size_t kCopiesOfDataBlock = 3;
inline constexpr std::size_t kSubscriptBytes = 8;  // as spelt in the name of an element

}  // namespace price

// Tests and the fuzzer tighten these.
struct Limits {
  std::int64_t steps = kMaxSteps;
  bool may_open_files = true;
};

// Not an InputError: only a caller further up knows which statement to blame.
class OutOfSteps : public std::exception {};

class WorkBudget {
 public:
  explicit WorkBudget(std::int64_t steps) : left_(steps) {}

  void spend(std::size_t steps) {
    left_ -= static_cast<std::int64_t>(steps);
    if (left_ < 0) throw OutOfSteps();
  }
  void spend_bytes(std::size_t bytes) { spend(bytes / kBytesPerStep); }
  std::int64_t left() const { return left_; }

 private:
  std::int64_t left_;
};

// Gives a variable another value until the end of the scope.
template <class T>
class Override {
 public:
  Override(T& variable, T value) : variable_(variable), saved_(variable) { variable = value; }
  ~Override() { variable_ = saved_; }
  Override(const Override&) = delete;
  Override& operator=(const Override&) = delete;

 private:
  T& variable_;
  T saved_;
};

}  // namespace gradproj::ampl
