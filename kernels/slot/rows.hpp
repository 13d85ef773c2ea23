// How an ingredient comes by its state.
//
// A slot is the memory of one instance, or of one pack of them: a column of rows, each one lane. An
// ingredient is an ordinary class whose members are Cells, Flags and Arrays, which its constructor
// takes from a RowAllocator. That constructor is the only description of the layout. The host runs
// it once to learn the sizes (src/plan/layout.cpp), the CPU once for each pack, and a CUDA kernel
// at its start, where it compiles to nothing. Constness is deep: a const ingredient cannot be
// written.
#pragma once

#include "kernels/model/interpreter.hpp"
#include "kernels/slot/problem.hpp"

namespace gradproj::kernels {

template <class Lane>
class RowAllocator {
 public:
  const Problem& problem;
  const int n;
  const int m;
  // A device may move these on chip.
  Operands<Lane> operands;
  Lane* scratch_vectors = nullptr;

  // With `sizes`, the size of each array is noted there, and it gets no rows.
  GRADPROJ_INLINE RowAllocator(const Problem& of, Lane* slot, int* sizes = nullptr)
      : problem(of),
        n(of.n),
        m(of.m),
        operands(Vec<Lane>(slot).from(of.register_count).address()),
        first_(Vec<Lane>(slot).from(of.register_count)),
        sizes_(sizes) {}

  GRADPROJ_INLINE Vec<Lane> first_row() const { return first_; }
  GRADPROJ_INLINE int scalar_count() const { return scalars_; }
  GRADPROJ_INLINE int array_count() const { return arrays_; }

  // The scalars come first in a slot, so their places are known at compile time.
  GRADPROJ_INLINE Lane* take_scalar() { return first_.from(scalars_++).address(); }

  GRADPROJ_INLINE const int& take_array(int size) {
    if (sizes_ != nullptr) {
      sizes_[arrays_++] = size;
      return problem.layout.array_start[0];
    }
    return problem.layout.array_start[arrays_++];
  }

 private:
  Vec<Lane> first_;
  int* sizes_;
  int scalars_ = 0;
  int arrays_ = 0;
};

// One number for each instance. It can be written only under a mask.
template <class Lane>
class Cell {
 public:
  GRADPROJ_INLINE explicit Cell(RowAllocator<Lane>& rows) : row_(rows.take_scalar()) {}
  Cell(const Cell&) = delete;

  GRADPROJ_INLINE const Lane& operator()() const { return *row_; }
  GRADPROJ_INLINE void set(Mask<Lane> lanes, Lane value) { set_if(lanes, *row_, value); }
  GRADPROJ_INLINE void increment(Mask<Lane> lanes) { set(lanes, *row_ + 1.0); }

 private:
  Lane* row_;
};

template <class Lane>
class Flag {
 public:
  GRADPROJ_INLINE explicit Flag(RowAllocator<Lane>& rows) : cell_(rows) {}

  GRADPROJ_INLINE Mask<Lane> operator()() const { return cell_() > 0.0; }
  GRADPROJ_INLINE void set(Mask<Lane> lanes, Mask<Lane> value) {
    cell_.set(lanes, keep(value, Lane(1)));
  }
  GRADPROJ_INLINE void raise(Mask<Lane> lanes) { cell_.set(lanes, 1); }
  GRADPROJ_INLINE void clear(Mask<Lane> lanes) { cell_.set(lanes, 0); }

 private:
  Cell<Lane> cell_;
};

template <class Lane, class Enum>
class Choice {
 public:
  GRADPROJ_INLINE explicit Choice(RowAllocator<Lane>& rows) : cell_(rows) {}

  GRADPROJ_INLINE Mask<Lane> is(Enum value) const { return cell_() == code(value); }
  GRADPROJ_INLINE const Lane& number() const { return cell_(); }
  GRADPROJ_INLINE void set(Mask<Lane> lanes, Enum value) { cell_.set(lanes, code(value)); }

 private:
  Cell<Lane> cell_;
};

// Rows whose number the model decides.
template <class Lane>
class Array {
 public:
  Array(const Array&) = delete;

  GRADPROJ_INLINE Vec<Lane> operator()() { return rows(); }
  GRADPROJ_INLINE ConstVec<Lane> operator()() const { return rows(); }
  GRADPROJ_INLINE Lane& operator[](int i) { return rows()[i]; }
  GRADPROJ_INLINE const Lane& operator[](int i) const { return rows()[i]; }

#ifdef __CUDA_ARCH__
  GRADPROJ_INLINE Array(RowAllocator<Lane>& rows, int size)
      : slot_(rows.first_row()), start_(rows.take_array(size)) {}

 private:
  // Worked out at each use, from a kernel parameter, since an address would take two registers.
  GRADPROJ_INLINE Vec<Lane> rows() const { return slot_.from(start_); }
  Vec<Lane> slot_;
  const int& start_;
#else
  GRADPROJ_INLINE Array(RowAllocator<Lane>& rows, int size)
      : rows_(rows.first_row().from(rows.take_array(size))) {}

 private:
  GRADPROJ_INLINE Vec<Lane> rows() const { return rows_; }
  Vec<Lane> rows_;
#endif
};

}  // namespace gradproj::kernels
