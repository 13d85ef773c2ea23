#include "jit/graph/recording_lane.hpp"

namespace gradproj::jit {
namespace {

Recorded unary(Code code, Recorded a) { return Recorded::of(Recorder::trace().unary(code, a.id)); }

Recorded binary(Code code, Recorded a, Recorded b) {
  return Recorded::of(Recorder::trace().binary(code, a.id, b.id));
}

RecordedMask compare(Code code, Recorded a, Recorded b) {
  return {Recorder::trace().compare(code, a.id, b.id)};
}

}  // namespace

Recorded::Recorded(double value) : id(Recorder::trace().constant(value)) {}

Recorded operator-(Recorded a) { return unary(Code::neg, a); }
Recorded abs(Recorded a) { return unary(Code::abs, a); }
Recorded sqrt(Recorded a) { return unary(Code::sqrt, a); }
Recorded floor(Recorded a) { return unary(Code::floor, a); }
Recorded unsigned_zero(Recorded a) { return Recorded::of(Recorder::trace().add_zero(a.id)); }
Recorded operator+(Recorded a, Recorded b) { return binary(Code::add, a, b); }
Recorded operator-(Recorded a, Recorded b) { return binary(Code::sub, a, b); }
Recorded operator*(Recorded a, Recorded b) { return binary(Code::mul, a, b); }
Recorded operator/(Recorded a, Recorded b) { return binary(Code::div, a, b); }
Recorded min(Recorded a, Recorded b) { return binary(Code::min, a, b); }
Recorded max(Recorded a, Recorded b) { return binary(Code::max, a, b); }
RecordedMask operator<(Recorded a, Recorded b) { return compare(Code::less, a, b); }
RecordedMask operator<=(Recorded a, Recorded b) { return compare(Code::less_equal, a, b); }
RecordedMask operator==(Recorded a, Recorded b) { return compare(Code::equal, a, b); }
RecordedMask operator&&(RecordedMask a, RecordedMask b) {
  return {Recorder::trace().both(a.of, b.of)};
}

Recorded mul_add(Recorded a, Recorded b, Recorded c) {
  return Recorded::of(Recorder::trace().mul_add(a.id, b.id, c.id, false));
}

Recorded neg_mul_add(Recorded a, Recorded b, Recorded c) {
  return Recorded::of(Recorder::trace().mul_add(a.id, b.id, c.id, true));
}

Recorded call(kernels::Op function, Recorded a, Id b) {
  return Recorded::of(Recorder::trace().call(function, a.id, b));
}

Recorded select(RecordedMask mask, Recorded yes, Recorded no) {
  return Recorded::of(Recorder::trace().select(mask.of, yes.id, no.id));
}

}  // namespace gradproj::jit
