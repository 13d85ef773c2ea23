#pragma once

#include "kernels/slot/rows.hpp"

namespace gradproj::kernels {

// Where an instance stands on the compiled path (kernels/compiled), or how it has left it.
enum class Course : int {
  // The round that it needs next.
  opening,
  barrier,
  projecting,
  judging,
  // Its ends.
  finished,    // the result stands
  solved,      // the result stands, and the stages are to inspect the point
  abandoned,   // the stages begin at the start, as if there were no such path
  inspecting,  // follows `solved`, once the stages have jumped to the point
};

// All that the compiled path passes on to the stages. The rows are adjacent, since the host may
// have to carry them from emitted code to a slot.
template <class Lane>
class Handover {
 public:
  GRADPROJ_INLINE explicit Handover(RowAllocator<Lane>& rows)
      : rows_(rows, handover_size(rows.problem)) {}

  GRADPROJ_INLINE Mask<Lane> is(Course course) const { return rows_[kCourse] == code(course); }
  GRADPROJ_INLINE void set_course(Mask<Lane> lanes, Course course) {
    set_if(lanes, rows_[kCourse], Lane(code(course)));
  }

  GRADPROJ_INLINE Lane steps() const { return rows_[kSteps]; }
  GRADPROJ_INLINE void set_steps(Mask<Lane> lanes, Lane steps) {
    set_if(lanes, rows_[kSteps], steps);
  }

  // The way in which the instance has left its start: a Try (compiled/path_state.hpp).
  GRADPROJ_INLINE Lane tries() const { return rows_[kTries]; }
  GRADPROJ_INLINE void set_tries(Mask<Lane> lanes, Lane tries) {
    set_if(lanes, rows_[kTries], tries);
  }

  // The point, and after it the rows' multipliers, which are thus indexed by constraint.
  GRADPROJ_INLINE Vec<Lane> point() { return rows_().from(kPoint); }
  GRADPROJ_INLINE Vec<Lane> multiplier() { return point(); }

  GRADPROJ_INLINE ConstVec<Lane> rows() const { return rows_(); }

  static constexpr int kCourse = 0;
  // These two are 0 in a fresh instance.
  static constexpr int kSteps = 1;
  static constexpr int kTries = 2;

 private:
  static constexpr int kPoint = 3;

  Array<Lane> rows_;
};

}  // namespace gradproj::kernels
