// The numbers that the kernels return for one instance.
#pragma once

#include "kernels/model/compiled_model.hpp"

namespace gradproj::kernels {

// They begin with these. The point follows.
enum class ResultField : int { status, objective, violation, stationarity, iterations, count };
inline constexpr int kFirstResultVariable = static_cast<int>(ResultField::count);

// What the curvature says of a KKT point.
enum class PointKind : int { isolated, flat, saddle };

// A coordinate of a classified point that is this small a share of its unit may stand for 0.
inline constexpr double kShareThatIsZero = 1e-5;

// Where each further part starts. One that was not asked for is empty.
struct ResultLayout {
  int duals;
  int sensitivities;  // for each parameter, the derivatives of the objective and of the point
  // The classification: each variable's unit, the change of f that counts as 1, and the PointKind.
  int units;
  int objective_unit;
  int point_kind;
  int extra;     // what a routine other than a method returns
  int compiled;  // 1 if the compiled path has finished the instance
  int size;
};

GRADPROJ_INLINE ResultLayout lay_out_result(const CompiledModel& model, bool classify,
                                            int extra_count) {
  ResultLayout at{};
  at.duals = kFirstResultVariable + model.reported_n;
  at.sensitivities = at.duals + model.dual_count;
  at.units = at.sensitivities + model.sensitivity_count * (1 + model.reported_n);
  at.objective_unit = at.units + (classify ? model.reported_n : 0);
  at.point_kind = at.objective_unit + (classify ? 1 : 0);
  at.extra = at.point_kind + (classify ? 1 : 0);
  at.compiled = at.extra + extra_count;
  at.size = at.compiled + 1;
  return at;
}

}  // namespace gradproj::kernels
