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

// A step is about the work of evaluating one operand, and pays for at most four bytes that stay
// allocated. So one count bounds both time and memory, and alike on every machine.
inline constexpr std::int64_t kMaxSteps = 120'000'000;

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
  void spend_bytes(std::size_t bytes) { spend(bytes / 4); }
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
