#include "jit/emit/register_file.hpp"

#include <algorithm>
#include <utility>

namespace gradproj::jit {

RegisterFile::RegisterFile(const Listing& listing, int vectors, int masks, Spill spill)
    : listing_(listing),
      vectors_(vectors),
      spill_(std::move(spill)),
      values_(listing.size()),
      use_after_(listing.size()),
      tenant_(vectors + masks, kNone) {
  for (Id node = static_cast<Id>(listing.size()) - 1; node >= 0; --node) {
    const std::array<Id, 3>& operands = listing[node].operands;
    for (int k = 0; k < 3 && operands[k] != kNone; ++k)
      use_after_[node][k] = values_[operands[k]].next_use;
    for (int k = 0; k < 3 && operands[k] != kNone; ++k) values_[operands[k]].next_use = node;
  }
}

void RegisterFile::set_home(Id value, Home home) {
  if (home_of(value).area == Home::Area::constants) return;
  release_spill(value);
  values_[value].home = home;
}

void RegisterFile::begin(Id node) {
  node_ = node;
  const std::array<Id, 3>& operands = listing_[node].operands;
  for (int k = 0; k < 3 && operands[k] != kNone; ++k)
    values_[operands[k]].next_use = use_after_[node][k];
}

bool RegisterFile::has_free_vector() const {
  const auto end = tenant_.begin() + vectors_;
  return std::find(tenant_.begin(), end, kNone) != end;
}

bool RegisterFile::needs_mask_register(Id value) const {
  return std::ssize(tenant_) > vectors_ && gives_mask(listing_[value].code);
}

bool RegisterFile::is_operand(Id value) const {
  const auto [a, b, c] = listing_[node_].operands;
  return value == a || value == b || value == c;
}

int RegisterFile::vacate_for(Id newcomer, bool spare_operands) {
  const bool is_mask = needs_mask_register(newcomer);
  const int end = is_mask ? static_cast<int>(tenant_.size()) : vectors_;
  int chosen = kNoRegister;
  std::int64_t furthest = -1;
  for (int candidate = is_mask ? vectors_ : 0; candidate < end; ++candidate) {
    const Id value = tenant_[candidate];
    if (value == kNone) return candidate;
    // One that is in memory already costs no store.
    const std::int64_t distance =
        std::int64_t{next_use(value) - node_} * (home_of(value).area == Home::Area::none ? 1 : 2);
    if (distance <= furthest || (spare_operands && is_operand(value))) continue;
    furthest = distance;
    chosen = candidate;
  }
  save(tenant_[chosen]);
  return chosen;
}

void RegisterFile::save(Id value) {
  if (dies(value) || home_of(value).area != Home::Area::none) return;
  if (free_spills_.empty()) free_spills_.push_back(spill_count_++);
  values_[value].home = {Home::Area::spills, free_spills_.back()};
  free_spills_.pop_back();
  spill_(register_of(value), home_of(value));
}

void RegisterFile::assign(int to_register, Id value) {
  if (tenant_[to_register] != kNone) values_[tenant_[to_register]].held_in = kNoRegister;
  tenant_[to_register] = value;
  if (value != kNone) values_[value].held_in = to_register;
}

int RegisterFile::take_for(Id value) {
  const int chosen = vacate_for(value, true);
  assign(chosen, value);
  return chosen;
}

int RegisterFile::take_for_result() {
  for (const Id operand : listing_[node_].operands) {
    if (operand != kNone && is_held(operand) && dies(operand) &&
        needs_mask_register(operand) == needs_mask_register(node_))
      return overwrite(operand);
  }
  const int chosen = vacate_for(node_, false);
  assign(chosen, node_);
  return chosen;
}

int RegisterFile::overwrite(Id operand) {
  const int chosen = register_of(operand);
  assign(chosen, node_);
  return chosen;
}

void RegisterFile::release_spill(Id value) {
  if (home_of(value).area == Home::Area::spills) free_spills_.push_back(home_of(value).index);
  values_[value].home = {};
}

void RegisterFile::end() {
  for (const Id operand : listing_[node_].operands) {
    if (operand == kNone || !dies(operand)) continue;
    if (is_held(operand)) assign(register_of(operand), kNone);
    release_spill(operand);
  }
}

void RegisterFile::save_all() {
  for (const Id value : tenant_) {
    if (value != kNone) save(value);
  }
}

void RegisterFile::forget_all_but_result(int in_register) {
  for (int each = 0; each < std::ssize(tenant_); ++each)
    assign(each, each == in_register ? node_ : kNone);
}

}  // namespace gradproj::jit
