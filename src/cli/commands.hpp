// Each command returns its exit status, or throws an Error.
#pragma once

#include "cli/arguments.hpp"

namespace gradproj::cli {

int run_solve(const Arguments& arguments);
int run_sweep(const Arguments& arguments);
int run_multistart(const Arguments& arguments);
int run_compare(const Arguments& arguments);
int run_methods(const Arguments& arguments);
int run_check(const Arguments& arguments);
int run_devices(const Arguments& arguments);

}  // namespace gradproj::cli
