// Allocates registers to the values of a listing, in one pass. When none is free, the value
// whose next use is furthest away gives way (Belady 1966).
#pragma once

#include <functional>
#include <limits>

#include "jit/graph/listing.hpp"

namespace gradproj::jit {

// Where a value can be read from memory.
struct Home {
  enum class Area : std::uint8_t { none, rows, constants, spills };
  Area area = Area::none;
  int index = 0;
};

class RegisterFile {
 public:
  static constexpr int kNoRegister = -1;
  using Spill = std::function<void(int from_register, Home to)>;

  // The mask registers are numbered after the vectors. If there are none, masks lie in vectors.
  RegisterFile(const Listing& listing, int vectors, int masks, Spill spill);

  int register_of(Id value) const { return values_[value].held_in; }
  bool is_held(Id value) const { return register_of(value) != kNoRegister; }
  Home home_of(Id value) const { return values_[value].home; }
  int spill_count() const { return spill_count_; }

  // For a value that has no home yet, or only a temporary one.
  void set_home(Id value, Home home);

  // Begins a node. Until it ends, the registers of its operands are not given away.
  void begin(Id node);
  // Whether that node is the last to read the value, or else the next that does.
  bool dies(Id value) const { return values_[value].next_use == kNever; }
  Id next_use(Id value) const { return values_[value].next_use; }
  bool has_free_vector() const;

  // A register that holds nothing, and that is then taken to hold the value.
  int take_for(Id value);
  // The same for the node's result, which may also take the place of an operand.
  int take_for_result();
  int overwrite(Id operand);
  void end();

  // Before a call, which keeps no register. The operands can still be read from theirs.
  void save_all();
  void forget_all_but_result(int in_register);

 private:
  static constexpr Id kNever = std::numeric_limits<Id>::max();

  struct Value {
    int held_in = kNoRegister;
    Id next_use = kNever;
    Home home;
  };

  bool needs_mask_register(Id value) const;
  bool is_operand(Id value) const;
  int vacate_for(Id newcomer, bool spare_operands);
  void save(Id value);
  void assign(int to_register, Id value);
  void release_spill(Id value);

  const Listing& listing_;
  int vectors_;
  Spill spill_;
  std::vector<Value> values_;
  std::vector<std::array<Id, 3>> use_after_;  // of each operand of each node
  std::vector<Id> tenant_;                    // of each register
  std::vector<int> free_spills_;
  int spill_count_ = 0;
  Id node_ = 0;
};

}  // namespace gradproj::jit
