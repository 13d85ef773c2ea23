// The state of one slot: what the stages hand to each other. Everything is a double.
#pragma once

namespace gradproj::kernels {

// Where a slot stands in the round. Each stage acts on the lanes of one phase.
enum class Phase : int {
  empty,      // no instance
  fresh,      // inputs loaded
  trial,      // a trial point awaits its values
  accepted,   // the line search took the trial point
  centered,   // it ends the barrier steps, and waits for its neighbours
  arrived,    // it is now the current point, with its KKT measures
  claimed,    // a feasible-point method takes it for a minimum
  pivoting,   // a step from it is being sought by block pivoting
  waiting,    // or needs a basis
  planning,   // which is being built
  projected,  // the step is known
  stopped,    // this attempt has a status
  solved,     // optimal, and to be inspected
  finished,   // the result can be collected
};

enum class StepKind : int {
  // Judged by the merit line search.
  start,     // the first point of an attempt
  search,    // must lower the merit function
  forced,    // taken if the model has a value there
  resumed,   // the current point again, after its claim has been refused
  probe,     // tried once from a point that is otherwise optimal
  interior,  // a barrier step, taken as a forced one is
  landing,   // the last of those, which comes with a working set
  // Judged by a feasible-point method.
  along,       // a trial of its search along the direction
  chosen,      // the point that this search has settled on
  correcting,  // a Newton iterate on the way back to curved rows
};

enum class S : int {
  phase,
  status,
  inputs_valid,
  objective_offset,  // its constant term
  iterations,
  was_feasible,
  first_objective,
  incumbent_objective,  // the least at any point that was feasible with room to spare
  incumbent_tried,      // whether an attempt has started from that point
  mending,              // whether the derivatives have had to be mended
  domain_moves,
  fresh_units,  // whether the first units are still the bare start

  // At the trial point.
  trial_objective,
  objective_weight,  // in the Lagrangian and the merit function: 1, or 0 while restoring
  residual_weight,   // of the residuals' curvature in a sum of squares: 1, or 0 for Gauss-Newton

  // At the current point.
  objective,
  violation,
  stationarity,
  unit_violation,     // as `violation`, but without units
  unit_stationarity,  // likewise
  loose_violation,    // for a point that cannot be improved: see loose_row_size
  gradient_size,      // |g| in the scaled variables, largest entry
  residual_size,      // the same for g - sum y a
  objective_unit,     // the change of f that counts as 1
  objective_range,    // how much f has been seen to vary over one unit of the scaled variables
  rounding,           // of f, where that has been measured, and else 0

  // The line search.
  step_kind,
  step_length,
  step_size,  // |d| in the scaled variables, largest entry
  previous_step_size,
  step_curvature,
  merit,
  slope,
  merit_drop,
  credit,  // earlier decreases that a step may give back
  violation_cap,
  may_bend,  // the basis is still that of this step, and no correction has been tried

  // The metric and the projection.
  use_secant,
  hessian_scale,
  damping,
  radius,
  shift,        // the multiple of I added to the Hessian
  flat_metric,  // the curvature given to a direction that has none
  modified,     // whether the metric differs from the Hessian on the final face
  spread,       // the sum of |t|^2 over the free rows, in the scaled variables
  inconsistent,
  faults,  // in block pivoting's last pass, or 0 once it has turned careful
  factorisations,
  convexified,
  rounds_waited,
  pivoted,  // block pivoting found the step, so there is a face and no basis
  cold,     // the next projection starts from the equalities alone

  // The barrier steps.
  barrier_sides,
  force_step_length,

  // Progress and the remedies.
  idle,     // steps in a row that changed nothing
  plateau,  // steps since the KKT error last halved
  cuts,     // steps in a row that had to be cut short
  best_error,
  next_stock,  // the iteration at which to look at the progress since these:
  marked_objective,
  marked_violation,
  claimed_error,  // a feasible-point method makes its next claim below this KKT error
  confirming,
  settling,      // whether the next step is a damped one, down to the floor of a valley
  doubted,       // whether a step has shown that passing the KKT check is not enough here
  futile_steps,  // in a row, that were examined and promised no more than the tolerance
  nudges,
  nudged_objective,
  restorations,
  restoration_goal,
  walking,          // a feasible-point method has its start
  unbounded_trial,  // its trial points ignore the bounds
  plain_metric,     // the projection is Euclidean
  attempt,
  attempt_start,
  result_rank,
  measured_hessian,  // for the scales as they stand, whichever instance set them

  // The search of a feasible-point method, for the least merit on [0, longest].
  longest,
  blocker,  // the constraint that ends the interval, or -1
  blocker_side,
  search_kind,
  search_passes,
  search_precision,  // it ends at this share of the first slope
  search_width,      // or when its bracket is this narrow
  low,
  low_value,  // the merit at `low`, or the slope there in a search by slopes
  best,
  best_value,
  high,
  high_value,
  last_moved,  // which end of the bracket, as -1 or +1

  count
};

enum class V : int {
  // Sizes set by the model.
  input,
  result,
  report,
  value,  // the trial point, the m rows at it, then products of shared rows
  jacobian,
  hessian,
  own,             // the method's own state
  face,            // the factors of block pivoting
  springs,         // the Jacobian that they were made from, times its weights
  first_face,      // the first factors of an earlier instance, where instances can share them
  first_face_key,  // what those were made from
  in_objective,    // 1 or 0 for each variable, if the objective does not depend on all
  dense_jacobian,  // of a small model whose own has gaps
  dense_hessian,
  barrier,       // kBarrierRows for each constraint, in a model that takes barrier steps
  row_work,      // kRowWorkVectors vectors of m entries, which do not outlive a stage
  work_indices,  // 2 (n + m) integers, likewise

  // n entries.
  start,
  point,
  gradient,
  incumbent,
  residual,  // g - sum y a, of the KKT check
  first_unit,
  unit,           // stages/units.hpp
  scale,          // the larger of that and |x|
  curvature_sum,  // |H| scale
  question,       // to the model, and its answer; neither outlives a stage
  answer,
  inverse_scale,
  direction,
  bend,    // the trial point is x + alpha direction + alpha^2 bend
  pull,    // the gradient that the projection minimises along
  escape,  // a direction of negative curvature
  last_lagrangian_gradient,
  owner,  // of each basis row: a constraint, or -1 for a free row
  owned_multiplier,
  owned_floor,
  owned_ceiling,

  // n + m entries.
  lower,
  upper,
  norm,        // |a| in the scaled variables, summed over entries
  side,        // the working set: +1 held at the lower side, -1 at the upper, else 0
  multiplier,  // at the trial point
  last_multiplier,
  step_multiplier,
  dual,        // as the KKT check accepted them
  room_below,  // the least a'd that the projection allows
  room_above,
  change,     // a'd
  stiffness,  // the multiple of a a' added to the metric

  // m entries.
  row_unit,  // the largest norm so far
  penalty,

  // n by n entries.
  basis,
  factor,
  secant,

  // kWorkVectors vectors of n entries, which do not outlive a stage.
  work,

  count
};

inline constexpr int kWorkVectors = 5;
inline constexpr int kRowWorkVectors = 4;
inline constexpr int kBarrierRows = 8;  // four for each side

// What the curvature says of a KKT point.
enum class PointKind : int { isolated, flat, saddle };

// A coordinate of a classified point that is this small a share of its unit may stand for 0.
inline constexpr double kShareThatIsZero = 1e-5;

// The head of V::result. The point follows and then, of what was asked for: the duals; for each
// parameter the derivatives of the objective and of the point; and a classification, which is the
// unit of each variable, the change of f that counts as 1, and the PointKind.
enum class ResultField : int { status, objective, violation, stationarity, iterations, count };

}  // namespace gradproj::kernels
