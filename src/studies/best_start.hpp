#pragma once

#include <span>
#include <utility>
#include <vector>

namespace gradproj::studies {

// The outcome that stands for a search in which no start is optimal: an unbounded one, else the
// feasible point with the best objective, else the point nearest to feasible. Of equals, the first.
class BestStart {
 public:
  // `sense` is -1 for an objective that is maximised.
  BestStart(double sense, double tolerance) : sense_(sense), tolerance_(tolerance) {}

  // `row` is laid out as for ResultRow.
  void add(std::span<const double> row);
  bool is_unbounded() const { return !row_.empty() && rank_.first == Kind::unbounded; }
  // Forgets the starts so far.
  std::vector<double> take() { return std::exchange(row_, {}); }

 private:
  enum class Kind { unbounded, feasible, violating, no_point };
  using Rank = std::pair<Kind, double>;  // lower is better

  Rank rank_of(std::span<const double> row) const;

  double sense_;
  double tolerance_;
  Rank rank_;
  std::vector<double> row_;
};

}  // namespace gradproj::studies
