// Turns listings into vector code for this processor.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "jit/graph/listing.hpp"

namespace gradproj::jit {

struct VectorTarget {
  int width;  // doubles in a vector: 4 for AVX2, 8 for AVX-512
  // The function for Code::call, which takes and returns vectors in registers.
  const void* (*function)(kernels::Op);
};

// Each is from[first] -> to[second], in doubles.
using Copies = std::vector<std::pair<int, int>>;

class MachineCode {
 public:
  // Runs a listing on one vector of instances. Both addresses are aligned to a vector.
  using Entry = void (*)(double* rows, double* spills);
  // About twice as quick as a loop over the Copies.
  using Copier = void (*)(const double* from, double* to);

  static bool has_emitter(VectorTarget target);

  // Rows lie `row_stride` doubles apart. Null if the system gives no executable memory.
  static std::unique_ptr<MachineCode> emit(std::span<const Listing> listings, VectorTarget target,
                                           int row_stride, std::span<const Copies> copies = {});

  ~MachineCode();
  MachineCode(const MachineCode&) = delete;
  MachineCode& operator=(const MachineCode&) = delete;

  Entry entry(std::size_t listing) const { return entries_[listing]; }
  Copier copier(std::size_t copies) const { return copiers_[copies]; }
  // The doubles that `spills` must hold.
  std::size_t spill_size() const { return spill_size_; }

 private:
  MachineCode(void* pages, std::size_t bytes) : pages_(pages), bytes_(bytes) {}

  void* pages_;
  std::size_t bytes_;
  std::vector<Entry> entries_;
  std::vector<Copier> copiers_;
  std::size_t spill_size_ = 0;
};

}  // namespace gradproj::jit
