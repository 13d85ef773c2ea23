#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "formats/ampl/atom.hpp"

namespace gradproj::ampl {

class Set;
using SetPtr = std::shared_ptr<const Set>;

// Tuples of one dimension, in the order of their insertion. A range or a product stores no members.
class Set {
 public:
  Set() = default;
  static Set range(double first, double step, std::size_t size);
  // The last factor varies fastest. None may be empty.
  static Set product(std::vector<SetPtr> factors);

  std::size_t size() const { return size_; }
  bool is_range() const { return step_ != 0; }
  double step() const { return step_; }
  Tuple operator[](std::size_t position) const;
  Atom component(std::size_t position, std::size_t i) const {
    if (is_range()) return Atom::of_number(first_ + static_cast<double>(position) * step_);
    return factors_.empty() ? atoms_[position * dimension_ + i] : product_component(position, i);
  }
  std::optional<std::size_t> find(Key key) const;
  bool contains(Key key) const { return find(key).has_value(); }

  // What one search costs.
  std::size_t steps_to_find() const {
    return 2 * dimension_ + (table_.size() > price::kCachedEntries ? price::kCacheMiss : 0);
  }

  // Returns the position of `key`, whether it is new or not. Not for a range or a product.
  std::size_t insert(Key key, WorkBudget& budget);

 private:
  Key stored(std::size_t position) const {
    return Key(atoms_).subspan(position * dimension_, dimension_);
  }
  Atom product_component(std::size_t position, std::size_t i) const;
  std::optional<std::size_t> find_in_range(Atom atom) const;
  std::optional<std::size_t> find_in_product(Key key) const;
  std::size_t probe(Key key) const;
  void grow_table();

  std::size_t dimension_ = 0;
  std::size_t size_ = 0;
  double first_ = 0;
  double step_ = 0;
  std::vector<SetPtr> factors_;
  std::vector<Atom> atoms_;
  std::vector<std::int32_t> table_;  // open addressing over positions
};

// A map from subscripts to T.
template <class T>
class Keyed {
 public:
  const T* find(Key key) const {
    const auto position = keys_.find(key);
    return position ? &values_[*position] : nullptr;
  }

  void assign(Key key, T value, WorkBudget& budget) {
    const std::size_t position = keys_.insert(key, budget);
    if (position == values_.size()) {
      budget.spend_bytes(2 * sizeof(T));
      values_.push_back(std::move(value));
    } else {
      values_[position] = std::move(value);
    }
  }

  std::size_t size() const { return values_.size(); }
  Tuple key(std::size_t position) const { return keys_[position]; }
  const T& value(std::size_t position) const { return values_[position]; }

 private:
  Set keys_;
  std::vector<T> values_;
};

}  // namespace gradproj::ampl
