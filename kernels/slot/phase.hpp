#pragma once

namespace gradproj::kernels {

// Where an instance stands in the round. Each stage acts on the lanes of one phase.
enum class Phase : int {
  empty,       // no instance
  fresh,       // inputs loaded
  compiled,    // on the compiled path
  trial,       // a trial point awaits its values
  accepted,    // the line search took the trial point
  crossover,   // it ends the barrier steps, and waits for its neighbours
  measured,    // it is now the current point, with its KKT measures
  claimed,     // a feasible-point method takes it for a minimum
  pivoting,    // a step from it is being sought by block pivoting
  waiting,     // or needs the active-set method
  active_set,  // which is at work
  step_found,  // the QP subproblem is solved
  stopped,     // this attempt has a status
  solved,      // optimal, and to be inspected
  finished,    // the result can be collected
};

}  // namespace gradproj::kernels
