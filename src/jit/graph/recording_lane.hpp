// The lane vocabulary of kernels/lanes/scalar.hpp for a lane that computes nothing, and records
// what is asked of it (Jakob and others 2022). any() is true unless its mask is known to be empty,
// so every branch that some instance could need is taken, and loops unroll.
#pragma once

#include <utility>

#include "jit/graph/trace.hpp"

namespace gradproj::jit {

// Lanes record into its trace for as long as it lives, on this thread.
class Recorder {
 public:
  explicit Recorder(Trace& trace) : outer_(std::exchange(current_, &trace)) {}
  ~Recorder() { current_ = outer_; }
  Recorder(const Recorder&) = delete;
  Recorder& operator=(const Recorder&) = delete;

  static Trace& trace() { return *current_; }

 private:
  static inline thread_local Trace* current_ = nullptr;
  Trace* outer_;
};

// As large as a double, so that the rows of a slot lie as they do for one.
struct alignas(double) Recorded {
  Recorded() = default;
  Recorded(double value);  // NOLINT(google-explicit-constructor)

  static Recorded of(Id id) {
    Recorded lane;
    lane.id = id;
    return lane;
  }

  Id id = Trace::kUndefined;
};

struct RecordedMask {
  MaskId of;
};

Recorded operator-(Recorded a);
Recorded abs(Recorded a);
Recorded sqrt(Recorded a);
Recorded floor(Recorded a);
Recorded unsigned_zero(Recorded a);
Recorded operator+(Recorded a, Recorded b);
Recorded operator-(Recorded a, Recorded b);
Recorded operator*(Recorded a, Recorded b);
Recorded operator/(Recorded a, Recorded b);
Recorded min(Recorded a, Recorded b);
Recorded max(Recorded a, Recorded b);
Recorded mul_add(Recorded a, Recorded b, Recorded c);
Recorded neg_mul_add(Recorded a, Recorded b, Recorded c);
Recorded call(kernels::Op function, Recorded a, Id b = kNone);
RecordedMask operator<(Recorded a, Recorded b);
RecordedMask operator<=(Recorded a, Recorded b);
RecordedMask operator==(Recorded a, Recorded b);
RecordedMask operator&&(RecordedMask a, RecordedMask b);
Recorded select(RecordedMask mask, Recorded yes, Recorded no);

inline Recorded& operator+=(Recorded& a, Recorded b) { return a = a + b; }
inline Recorded& operator-=(Recorded& a, Recorded b) { return a = a - b; }
inline Recorded& operator*=(Recorded& a, Recorded b) { return a = a * b; }

inline RecordedMask operator!(RecordedMask a) { return {!a.of}; }
inline RecordedMask operator||(RecordedMask a, RecordedMask b) { return !(!a && !b); }
inline RecordedMask operator&&(RecordedMask a, bool b) {
  return b ? a : RecordedMask{{kNone, false}};
}
inline RecordedMask operator||(RecordedMask a, bool b) { return !(!a && !b); }
inline RecordedMask operator>(Recorded a, Recorded b) { return b < a; }
inline RecordedMask operator>=(Recorded a, Recorded b) { return b <= a; }
inline RecordedMask operator!=(Recorded a, Recorded b) { return !(a == b); }

inline bool any(RecordedMask mask) { return mask.of != MaskId{kNone, false}; }
inline bool surely_any(RecordedMask mask) { return mask.of == MaskId{kNone, true}; }

inline Recorded keep(RecordedMask mask, Recorded value) { return select(mask, value, 0); }
inline void set_if(RecordedMask mask, Recorded& target, Recorded value) {
  target = surely_any(mask) ? value : select(mask, value, target);
}

#define GRADPROJ_UNARY(name) \
  inline Recorded name(Recorded a) { return call(kernels::Op::name, a); }
GRADPROJ_UNARY(exp)
GRADPROJ_UNARY(log)
GRADPROJ_UNARY(log10)
GRADPROJ_UNARY(sin)
GRADPROJ_UNARY(cos)
GRADPROJ_UNARY(tan)
GRADPROJ_UNARY(asin)
GRADPROJ_UNARY(acos)
GRADPROJ_UNARY(atan)
GRADPROJ_UNARY(sinh)
GRADPROJ_UNARY(cosh)
GRADPROJ_UNARY(tanh)
GRADPROJ_UNARY(asinh)
GRADPROJ_UNARY(acosh)
GRADPROJ_UNARY(atanh)
#undef GRADPROJ_UNARY
inline Recorded pow(Recorded a, Recorded b) { return call(kernels::Op::pow, a, b.id); }
inline Recorded atan2(Recorded a, Recorded b) { return call(kernels::Op::atan2, a, b.id); }
inline Recorded fmod(Recorded a, Recorded b) { return call(kernels::Op::mod, a, b.id); }

}  // namespace gradproj::jit
