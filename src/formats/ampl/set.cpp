#include "formats/ampl/set.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

namespace gradproj::ampl {
namespace {

constexpr std::int32_t kVacant = -1;

}  // namespace

Set Set::range(double first, double step, std::size_t size) {
  Set set;
  set.dimension_ = 1;
  set.size_ = size;
  set.first_ = first;
  set.step_ = step;
  return set;
}

Set Set::product(std::vector<SetPtr> factors) {
  Set set;
  set.size_ = 1;
  for (const SetPtr& factor : factors) {
    set.dimension_ += factor->dimension_;
    set.size_ *= factor->size_;
  }
  set.factors_ = std::move(factors);
  return set;
}

Atom Set::product_component(std::size_t position, std::size_t i) const {
  std::size_t begin = dimension_;
  for (auto factor = factors_.rbegin();; ++factor) {
    begin -= (*factor)->dimension_;
    if (i >= begin) return (*factor)->component(position % (*factor)->size_, i - begin);
    position /= (*factor)->size_;
  }
}

Tuple Set::operator[](std::size_t position) const {
  Tuple member;
  for (std::size_t i = 0; i < dimension_; ++i) member.push_back(component(position, i));
  return member;
}

std::optional<std::size_t> Set::find(Key key) const {
  if (size_ == 0 || key.size() != dimension_) return std::nullopt;
  if (is_range()) return find_in_range(key[0]);
  if (!factors_.empty()) return find_in_product(key);
  const std::int32_t position = table_[probe(key)];
  return position == kVacant ? std::nullopt : std::optional<std::size_t>(position);
}

std::optional<std::size_t> Set::find_in_product(Key key) const {
  std::size_t position = 0;
  for (const SetPtr& factor : factors_) {
    const auto digit = factor->find(key.first(factor->dimension_));
    if (!digit) return std::nullopt;
    position = position * factor->size_ + *digit;
    key = key.subspan(factor->dimension_);
  }
  return position;
}

std::optional<std::size_t> Set::find_in_range(Atom atom) const {
  // The tolerance lets 0.3 name the fourth member of 0..1 by 0.1. A string is NaN and fails.
  constexpr double kTolerance = 1e-9;
  const double steps = (atom.number() - first_) / step_;
  if (!(steps > -0.5 && steps < static_cast<double>(size_) - 0.5)) return std::nullopt;
  const auto position = static_cast<std::size_t>(steps + 0.5);  // NOLINT(*-incorrect-roundings)
  const double gap = std::abs(component(position, 0).number() - atom.number());
  return gap <= kTolerance * std::min(1.0, std::abs(step_)) ? std::optional(position)
                                                            : std::nullopt;
}

std::size_t Set::insert(Key key, WorkBudget& budget) {
  budget.spend(price::kMemberInsertion + 2 * key.size() + steps_to_find());
  if (size_ == 0) dimension_ = key.size();
  if (2 * size_ >= table_.size()) grow_table();
  std::int32_t& position = table_[probe(key)];
  if (position == kVacant) {
    position = static_cast<std::int32_t>(size_++);
    atoms_.insert(atoms_.end(), key.begin(), key.end());
  }
  return static_cast<std::size_t>(position);
}

std::size_t Set::probe(Key key) const {
  const std::size_t mask = table_.size() - 1;
  std::size_t place = hash_of(key) & mask;
  while (table_[place] != kVacant &&
         !std::equal(key.begin(), key.end(),
                     stored(static_cast<std::size_t>(table_[place])).begin())) {
    place = (place + 1) & mask;
  }
  return place;
}

void Set::grow_table() {
  constexpr std::size_t kFirstCapacity = 4;  // a model may have very many tiny sets
  static_assert(std::has_single_bit(kFirstCapacity), "a place is found with a mask");
  table_.assign(std::max(kFirstCapacity, 2 * table_.size()), kVacant);
  const std::size_t mask = table_.size() - 1;
  for (std::size_t position = 0; position < size_; ++position) {
    std::size_t place = hash_of(stored(position)) & mask;
    while (table_[place] != kVacant) place = (place + 1) & mask;
    table_[place] = static_cast<std::int32_t>(position);
  }
}

}  // namespace gradproj::ampl
