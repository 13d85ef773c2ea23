// Which constraints bind at an optimal point. There are two rules, which differ on a side that the
// point touches with a zero multiplier: a report lists it, and a map leaves it out.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "model/point_evaluator.hpp"
#include "plan/job.hpp"

namespace gradproj::studies {

// For the report of one solve: the names of the constraints that have a dual, are equalities, or
// meet a side to within the rounding of the solve. The job has no swept parameters.
std::vector<std::string> binding_constraints(const plan::Job& job, const double* point,
                                             const double* duals);

// A side is an equality, or one end of an inequality or of a variable's bounds.
struct BindingSides {
  std::vector<std::string> labels;  // empty for the equalities, which come first
  std::vector<std::uint8_t> binds;  // for each point, whether each side binds
};

// For the map of a sweep: a side binds if the point lies on it and its multiplier is not zero. A
// variable that does not matter may come to rest on a side by chance, and would otherwise speckle
// the map. A sweep need not have duals, so the multipliers are estimated by least squares.
// `before_row` may throw, to stop the work.
BindingSides binding_sides(model::Formulation formulation, model::PointTable points,
                           const std::function<void(std::size_t row)>& before_row);

}  // namespace gradproj::studies
