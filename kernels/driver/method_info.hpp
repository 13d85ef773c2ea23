// A method is a struct with a MethodInfo `kInfo`, a template `State`, and two lists of stages,
// `Search` and `Advance`. One round is
//
//   Start, the values at the trial point, Search, the derivatives, Advance, Inspect.
#pragma once

#include "kernels/slot/problem.hpp"

namespace gradproj::kernels {

// The models that a method takes.
enum class Takes : int {
  any_model,
  linear_constraints,
  linear_programs,
  inequalities,
  one_simple_set
};

// A constant that --option sets. A method reads it as Problem::option[its place in the list].
struct MethodOption {
  const char* name = nullptr;
  const char* summary = nullptr;
  double value = 0;  // the default
  // A number must lie above `least` and at most at `most`.
  double least = 0;
  double most = kInfinity;
  // Words such as "off|on", whose places are the values; null for a number.
  const char* choices = nullptr;
};

// What a method tells the host about itself.
struct MethodInfo {
  const char* name;
  const char* summary;
  Takes takes;
  int max_iterations;
  // Whether it uses the Hessian, and so never calls a saddle optimal.
  bool second_order = false;
  // Whether it needs a linear objective, and gets a nonlinear one through its epigraph.
  bool epigraph = false;
  // Its default line search, if it has one, and whether another may be chosen.
  LineSearchKind line_search = LineSearchKind::count;
  bool any_line_search = false;
  MethodOption options[kMaxMethodOptions] = {};
};

}  // namespace gradproj::kernels
