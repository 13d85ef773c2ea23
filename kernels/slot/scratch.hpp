// Temporary rows, which belong to no instance: they are written without a mask, and hold nothing
// from one use to the next.
#pragma once

#include "kernels/slot/rows.hpp"

namespace gradproj::kernels {

// The most vectors of n entries that are in use at once. A device keeps them on chip if they fit.
inline constexpr int kScratchVectors = 5;

// Two stacks: one of those vectors, and one of longer arrays.
template <class Lane>
class Workspace {
 public:
  GRADPROJ_INLINE explicit Workspace(RowAllocator<Lane>& rows)
      : n_(rows.n),
        vectors_(Array<Lane>(rows, kScratchVectors * rows.n)()),
        arrays_(Array<Lane>(rows, array_rows(rows.problem))()) {
    if (rows.scratch_vectors != nullptr) vectors_ = Vec<Lane>(rows.scratch_vectors);
#ifndef NDEBUG
    vectors_end_ = vectors_.from(kScratchVectors * rows.n).data;
    arrays_end_ = arrays_.from(array_rows(rows.problem)).data;
#endif
  }

  GRADPROJ_INLINE static int rows_for(const CompiledModel& model) {
    return kScratchVectors * model.n + array_rows(model);
  }

 private:
  template <class>
  friend class Scratch;

  // Enough for the QP solvers' arrays over the constraints, or for the reduced Hessian.
  GRADPROJ_INLINE static int array_rows(const CompiledModel& model) {
    constexpr int kRowsPerConstraint = 7;
    const int by_constraints = kRowsPerConstraint * (model.n + model.m);
    return by_constraints > model.n * model.n ? by_constraints : model.n * model.n;
  }

  int n_;
  // The first row of each that is free.
  mutable Vec<Lane> vectors_;
  mutable Vec<Lane> arrays_;
#ifndef NDEBUG
  const Lane* vectors_end_;
  const Lane* arrays_end_;
  mutable int depth_ = 0;  // of the innermost Scratch
#endif
};

// What is taken from a Scratch is given back when it goes out of scope. Only the innermost may
// take, so no two users can meet in the same rows. A build with assertions checks that, and fills
// the rows with NaN to show any read before a write.
template <class Lane>
class Scratch {
 public:
  GRADPROJ_INLINE explicit Scratch(const Workspace<Lane>& space)
      : space_(space), vectors_(space.vectors_), arrays_(space.arrays_) {}
  Scratch(const Scratch&) = delete;
  GRADPROJ_INLINE ~Scratch() {
    space_.vectors_ = vectors_;
    space_.arrays_ = arrays_;
#ifndef NDEBUG
    --space_.depth_;
#endif
  }

  // `count` vectors of n entries, one after another.
  GRADPROJ_INLINE Vec<Lane> vector(int count = 1) {
    assert(space_.vectors_.from(count * space_.n_).data <= space_.vectors_end_);
    return take(space_.vectors_, count * space_.n_);
  }

  GRADPROJ_INLINE Vec<Lane> array(int size) {
    assert(space_.arrays_.from(size).data <= space_.arrays_end_);
    return take(space_.arrays_, size);
  }

 private:
  GRADPROJ_INLINE Vec<Lane> take(Vec<Lane>& free, int size) const {
    assert(depth_ == space_.depth_);
    const Vec<Lane> taken = free;
    free = free.from(size);
#ifndef NDEBUG
    fill(taken, kNaN, size);
#endif
    return taken;
  }

  const Workspace<Lane>& space_;
  Vec<Lane> vectors_;
  Vec<Lane> arrays_;
#ifndef NDEBUG
  int depth_ = ++space_.depth_;
#endif
};

}  // namespace gradproj::kernels
