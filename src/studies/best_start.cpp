#include "studies/best_start.hpp"

#include <cmath>

#include "batch/sinks/result_columns.hpp"

namespace gradproj::studies {

BestStart::Rank BestStart::rank_of(std::span<const double> row) const {
  // What the KKT check allows a point that cannot be improved, in tolerances.
  constexpr double kNearlyFeasible = 100;
  // A start that stopped beside a local minimum of the violation says less than one that reached
  // it, so it must be clearly nearer to feasible to displace the verdict `infeasible`.
  constexpr double kClearlyNearer = 0.5;
  const batch::ResultRow result(row.data());
  const double objective = sense_ * result[kernels::ResultField::objective];
  const double violation = result[kernels::ResultField::violation];
  if (result.status() == Status::unbounded) return {Kind::unbounded, 0};
  if (!std::isfinite(violation)) return {Kind::no_point, 0};
  if (result.status() == Status::infeasible) return {Kind::violating, kClearlyNearer * violation};
  if (!std::isfinite(objective)) return {Kind::no_point, 0};
  if (violation <= kNearlyFeasible * tolerance_) return {Kind::feasible, objective};
  return {Kind::violating, violation};
}

void BestStart::add(std::span<const double> row) {
  const Rank rank = rank_of(row);
  if (!row_.empty() && rank >= rank_) return;
  rank_ = rank;
  row_.assign(row.begin(), row.end());
}

}  // namespace gradproj::studies
