// `gradproj STUB -AMPL [NAME=VALUE ...]`, the way in which modelling tools call a solver.
#pragma once

#include <optional>

#include "cli/arguments.hpp"

namespace gradproj::cli {

bool is_ampl_call(int argc, const char* const* argv);

// The command that reads STUB.nl and writes STUB.sol. Options come from the environment variable
// gradproj_options, and then from the words after -AMPL. Throws InputError.
std::optional<Arguments> parse_ampl_call(int argc, const char* const* argv);

}  // namespace gradproj::cli
